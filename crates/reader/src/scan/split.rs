//! Shares out a scan among processes or threads.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use rayon::prelude::*;

use super::request::{OpenSegment, Request};
use super::{Columns, Scan};
use crate::part::{ScanPart, StampedSegment, stamped_segments};
use crate::storage::Place;
use crate::{Error, Result};

/// The pages that a shared scan fetches at once from a remote source.
const FETCHED_PAGES: usize = 16;

impl Scan {
    /// Splits the scan into parts that can be read alone, in row order. Each has pages with about
    /// this many rows, or one page, and pages that the filter rules out are not counted.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/v1/rows-lex.cfd");
    /// use colfold_reader::Reader;
    ///
    /// let names: Vec<String> =
    ///     Reader::open(path)?.scan().split(100)?.iter().map(ToString::to_string).collect();
    ///
    /// // In any number of other processes:
    /// let (reader, mut rows) = (Reader::open(path)?, 0);
    /// for name in names {
    ///     for batch in reader.scan().part(name.parse()?).build()? {
    ///         rows += batch?.num_rows() as u64;
    ///     }
    /// }
    /// assert_eq!(rows, reader.rows());
    /// # Ok::<(), colfold_reader::Error>(())
    /// ```
    pub fn split(&self, rows_per_part: u64) -> Result<Vec<ScanPart>> {
        let filter_alone =
            Scan { columns: Columns::Numbered(Vec::new()), parallel: false, ..self.clone() };
        let pages = filter_alone.opened(|scan| {
            let request = scan.request(&mut Vec::new())?;
            let pages_of = |segment: &StampedSegment| {
                let (_, pages) = request.open(segment.place.clone())?;
                Ok(pages.into_iter().map(|page| segment.part(page)).collect())
            };
            let segments: Vec<_> = stamped_segments(&scan.reader).collect();
            match self.parallel && !self.filters.is_empty() {
                true => segments.par_iter().map(pages_of).collect::<Result<Vec<Vec<_>>>>(),
                false => segments.iter().map(pages_of).collect(),
            }
        })?;
        let (mut parts, mut rows): (Vec<ScanPart>, u64) = (Vec::new(), 0);
        for page in pages.into_iter().flatten() {
            let more = page.rows().end - page.rows().start;
            if rows < rows_per_part && parts.last_mut().is_some_and(|last| last.extend_to(&page)) {
                rows += more;
            } else {
                parts.push(page);
                rows = more;
            }
        }
        Ok(parts)
    }

    /// Readies the scan for threads of the caller's own, each of which reads any of its parts. No
    /// other threads are used, and neither a limit nor salvaging applies.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/v1/rows-lex.cfd");
    /// let reader = colfold_reader::Reader::open(path)?;
    /// let (shared, mut rows) = (reader.scan().share()?, 0);
    /// for part in 0..shared.parts().len() {
    ///     rows += shared.read(part)?.iter().map(|batch| batch.num_rows() as u64).sum::<u64>();
    /// }
    /// assert_eq!(rows, reader.rows());
    /// # Ok::<(), colfold_reader::Error>(())
    /// ```
    pub fn share(self) -> Result<SharedScan> {
        Scan { parallel: false, salvage: false, ..self }.opened(|scan| {
            let request = scan.request(&mut Vec::new())?;
            let mut shared =
                SharedScan { request, parts: Vec::new(), pages: Vec::new(), segments: Vec::new() };
            for segment in stamped_segments(&scan.reader) {
                let pages = shared.request.pages_in_range(&segment.place);
                shared.parts.extend(pages.iter().map(|&page| segment.part(page)));
                shared.pages.extend(pages.iter().map(|&page| (shared.segments.len(), page)));
                let state =
                    Mutex::new(SegmentUse { opened: None, unread: pages.len(), fetched_to: 0 });
                shared.segments.push((segment.place, state));
            }
            Ok(shared)
        })
    }
}

/// A scan whose parts threads read as they please. [`Scan::share`] makes one.
///
/// A segment's dictionaries are read by the first thread that needs them, and dropped when its
/// last part has been read.
pub struct SharedScan {
    request: Request,
    parts: Vec<ScanPart>,
    /// The segment and the page of each part.
    pages: Vec<(usize, usize)>,
    segments: Vec<(Place, Mutex<SegmentUse>)>,
}

struct SegmentUse {
    /// The segment, and those of its pages that the filter doesn't rule out.
    opened: Option<(Option<Arc<OpenSegment>>, VecDeque<usize>)>,
    unread: usize,
    /// The page after the last that was fetched ahead.
    fetched_to: usize,
}

impl SharedScan {
    /// The schema of its batches.
    pub fn schema(&self) -> SchemaRef {
        self.request.result_schema()
    }

    /// Its parts in row order, each of one page.
    pub fn parts(&self) -> &[ScanPart] {
        &self.parts
    }

    /// The rows that pass the filter, of the part with this index.
    pub fn read(&self, part: usize) -> Result<Vec<RecordBatch>> {
        let missing =
            || Error::Usage(format!("there is no part {part}; the scan has {}", self.parts.len()));
        let &(segment, page) = self.pages.get(part).ok_or_else(missing)?;
        match self.take(segment, page)? {
            Some(segment) => Ok(self.request.decode(&segment, page, false)?.batches),
            None => Ok(Vec::new()),
        }
    }

    /// The open segment, unless the filter rules the page out.
    fn take(&self, segment: usize, page: usize) -> Result<Option<Arc<OpenSegment>>> {
        let (place, state) = &self.segments[segment];
        let mut state = state.lock().unwrap_or_else(PoisonError::into_inner);
        let (segment, pages) =
            state.opened.take().map_or_else(|| self.request.open(place.clone()), Ok)?;
        let wanted = segment.clone().filter(|_| pages.binary_search(&page).is_ok());
        // Threads mostly take pages in order, so one fetches the next few for all.
        if let Some(segment) = wanted.as_ref().filter(|_| page >= state.fetched_to) {
            let ahead = pages.iter().filter(|&&later| later >= page).take(FETCHED_PAGES);
            let slots =
                |&page: &usize| (0..self.request.leaves.len()).map(move |slot| (slot, page));
            segment.reader.fetch_ahead(ahead.clone().flat_map(slots))?;
            state.fetched_to = ahead.max().map_or(page, |last| last + 1);
        }
        state.unread = state.unread.saturating_sub(1);
        state.opened = (state.unread > 0).then_some((segment, pages));
        Ok(wanted)
    }
}

//! Decodes a scan's pages a window at a time, in parallel.
//!
//! A window holds as many pages as fit its bytes, from as many segments and files as that takes.
//! Threads take its pages in order, and share out the columns of the last few.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::request::{OpenSegment, PageOutput, Request};
use super::turns::in_turns;
use crate::storage::Place;
use crate::{Error, Result};

/// About this many bytes of arrays are decoded at a time, which bounds a scan's memory.
const WINDOW_BYTES: usize = 64 << 20;
/// More pages than this for each thread would save no more time at the window's end.
const PAGES_PER_THREAD: usize = 16;

/// A segment that has been opened, or couldn't be.
enum PendingSegment {
    /// Its pages that are yet to be decoded.
    Pages(Arc<OpenSegment>, VecDeque<usize>),
    Failed(Error, Range<u64>),
}

/// A segment, and the number of one of its pages.
type WindowPage = (Arc<OpenSegment>, usize);

pub struct Windows {
    unopened: VecDeque<Place>,
    pending: VecDeque<PendingSegment>,
    /// The most pages of the next window. A scan with a limit starts with few, as it may not need
    /// more.
    most_pages: usize,
    /// The bytes that the last window's arrays took for each one that was estimated, at least 1.
    underestimate: f64,
}

impl Windows {
    pub fn new(segments: impl Iterator<Item = Place>, has_limit: bool) -> Windows {
        Windows {
            unopened: segments.collect(),
            pending: VecDeque::new(),
            most_pages: if has_limit { 1 } else { usize::MAX },
            underestimate: 1.0,
        }
    }

    /// Decodes the next few pages; `None` at the end.
    pub fn next(&mut self, request: &Request) -> Result<Option<Vec<Result<PageOutput>>>> {
        let (pages, estimate) = self.choose(request)?;
        if pages.is_empty() {
            let Some(PendingSegment::Failed(error, rows)) = self.pending.pop_front() else {
                return Ok(None);
            };
            let losses = vec![request.lose(error, None, rows)?];
            return Ok(Some(vec![Ok(PageOutput { losses, ..PageOutput::default() })]));
        }
        self.most_pages = self.most_pages.saturating_mul(2);
        let outputs = decode(request, &pages)?;
        if !(self.pending.is_empty() && self.unopened.is_empty()) {
            let batches = outputs.iter().flatten().flat_map(|output| &output.batches);
            let bytes: usize = batches.map(|batch| batch.get_array_memory_size()).sum();
            self.underestimate = (bytes as f64 / estimate.max(1) as f64).max(1.0);
        }
        Ok(Some(outputs))
    }

    /// The pages of the next window, up to a segment that failed, and their estimated bytes.
    fn choose(&mut self, request: &Request) -> Result<(Vec<WindowPage>, usize)> {
        let (threads, mut chosen, mut bytes) = (request.threads(), Vec::new(), 0);
        let mut most = self.most_pages.min(PAGES_PER_THREAD * threads);
        while chosen.len() < most {
            let Some(next) = self.pending.front_mut() else {
                match self.open(request, most - chosen.len())? {
                    true => continue,
                    false => break,
                }
            };
            let PendingSegment::Pages(segment, pages) = next else { break };
            let Some(&page) = pages.front() else {
                self.pending.pop_front();
                continue;
            };
            let is_new = chosen.last().is_none_or(|(last, _)| !Arc::ptr_eq(last, segment));
            let more = request.page_bytes(segment, page)
                + if is_new && !chosen.is_empty() { segment.reader.shared_bytes() } else { 0 };
            let is_full = (bytes + more) as f64 * self.underestimate > WINDOW_BYTES as f64;
            if is_full && !chosen.is_empty() {
                break;
            }
            // One thread gains from a window only by fetching it at once.
            if threads == 1 && !segment.reader.is_remote() {
                most = 1;
            }
            chosen.push((segment.clone(), page));
            pages.pop_front();
            bytes += more;
        }
        Ok((chosen, bytes))
    }

    /// Opens the next segment, and for other threads more that are within `pages`. It tells
    /// whether there was one.
    fn open(&mut self, request: &Request, pages: usize) -> Result<bool> {
        request.cancel.check()?;
        let ends = self.unopened.iter().scan(0, |before, place| {
            Some(std::mem::replace(before, *before + place.segment().pages()))
        });
        let count = ends.take(request.threads()).take_while(|&before| before < pages).count();
        let places: Vec<Place> = self.unopened.drain(..count).collect();
        self.pending.extend(
            in_turns(&places, request.threads(), |place| {
                let rows = place.first_row..place.first_row + place.segment().rows as u64;
                match request.open(place.clone()) {
                    Ok((segment, pages)) => {
                        segment.map(|segment| PendingSegment::Pages(segment, pages))
                    }
                    Err(error) => Some(PendingSegment::Failed(error, rows)),
                }
            })
            .into_iter()
            .flatten(),
        );
        Ok(count > 0)
    }
}

/// A step of decoding a window.
enum WindowTask<'w> {
    /// Loads a slot's dictionary and lookup table, so that no page has to wait for them.
    Warm(&'w OpenSegment, usize),
    /// Decodes a page, perhaps with the help of threads that have nothing else to do.
    Decode(&'w OpenSegment, usize, bool),
}

fn decode(request: &Request, pages: &[WindowPage]) -> Result<Vec<Result<PageOutput>>> {
    let threads = request.threads();
    let segments = Vec::from_iter(pages.chunk_by(|a, b| Arc::ptr_eq(&a.0, &b.0)));
    let remote = Vec::from_iter(segments.iter().filter(|pages| pages[0].0.reader.is_remote()));
    let fetched = in_turns(&remote, threads, |pages| {
        let slots =
            |&(_, page): &(_, usize)| (0..request.leaves.len()).map(move |slot| (slot, page));
        pages[0].0.reader.fetch_ahead(pages.iter().flat_map(slots))
    });
    fetched.into_iter().collect::<Result<()>>()?;

    let (mut tasks, mut left) = (Vec::new(), pages.len());
    for pages in segments {
        let segment = &*pages[0].0;
        if threads > 1 && pages.len() > 1 {
            let cold = segment.reader.cold_slots(pages.iter().map(|&(_, page)| page));
            tasks.extend(cold.into_iter().map(|slot| WindowTask::Warm(segment, slot)));
        }
        for &(_, page) in pages {
            tasks.push(WindowTask::Decode(segment, page, threads > 1 && left <= 2 * threads));
            left -= 1;
        }
    }
    let outputs = in_turns(&tasks, threads, |task| match *task {
        WindowTask::Warm(segment, slot) => {
            segment.reader.warm(slot);
            None
        }
        WindowTask::Decode(segment, page, shared) => Some(request.decode(segment, page, shared)),
    });
    Ok(outputs.into_iter().flatten().collect())
}

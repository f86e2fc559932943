//! Checks all that a file claims: checksums, statistics, indexes and the sort order.

mod index;

use std::cmp::Ordering;
use std::sync::Arc;

use arrow::array::ArrayRef;
use colfold_codec::{Lane, ensure, math};
use colfold_format::Within;
use colfold_format::layout::{Bounds, Chunk, HEADER, KeyPart};
use colfold_format::types::{Flat, Kind, LeafArray};
use rayon::prelude::*;

use crate::cancel::Cancel;
use crate::selection::Selection;
use crate::storage::{Decoded, File, PageReader, Part, SegmentReader};
use crate::targets::Targets;
use crate::{Reader, Result};

impl Reader {
    /// Reads every byte of every file, and fails on the first thing that is wrong.
    pub fn verify(&self) -> Result<()> {
        self.verify_cancellable(Arc::new(|| false))
    }

    /// Like [`Reader::verify`], but stops with [`Error::Cancelled`](crate::Error::Cancelled) once
    /// `cancelled` returns true. Any thread may call it, and often.
    pub fn verify_cancellable(&self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Result<()> {
        for file in self.open_all()?.files() {
            let reader = Reader::of(vec![Arc::new(Part::of(file.clone()))]);
            verify_file(&reader, file, &Cancel(Some(cancelled.clone())))?;
            // Only assembling the columns shows whether their leaves agree.
            let mut batches = reader.scan().cancel_when(cancelled.clone()).build()?;
            batches.try_for_each(|batch| batch.map(drop))?;
        }
        Ok(())
    }
}

fn verify_file(reader: &Reader, file: &File, cancel: &Cancel) -> Result<()> {
    let part = |part: &str| format!("{}, {part}", file.name);
    ensure(file.read_range(0..HEADER.len() as u64)? == HEADER[..], "it is wrong")
        .within(|| part("header"))?;
    file.load_columns()?;
    let mut targets = Targets::new(reader);
    let mut chunks: Vec<&Chunk> = file.places()?.iter().collect();
    for column in 0..reader.column_count() {
        targets.column(column)?;
        chunks.extend(file.column(column)?.stored.iter().flat_map(|stored| &stored.chunks));
    }
    let mut ranges: Vec<_> = chunks.iter().map(|chunk| chunk.range()).collect();
    ranges.sort_by_key(|range| (range.start, range.end));
    let data = file.footer.data_range();
    let end =
        ranges.iter().try_fold(data.start, |end, range| (range.start == end).then_some(range.end));
    ensure(end == Some(data.end), "chunks overlap or leave a gap").within(|| part("metadata"))?;

    // All leaves were given slots in order, so a leaf's number is its slot.
    let key = file.footer.order.sorted_key();
    let mut edges: Vec<Vec<ArrayRef>> = vec![Vec::new(); key.len()];
    for place in reader.segments() {
        let mut segment = SegmentReader::new(place, &targets.leaves, Arc::default())?;
        segment.uses_shelf = false;
        let check = |page| {
            cancel.check()?;
            verify_page(&PageReader::new(&segment, page), key, file)
        };
        for page_edges in
            (0..segment.place.segment().pages()).into_par_iter().map(check).collect::<Vec<_>>()
        {
            edges.iter_mut().zip(page_edges?).for_each(|(all, more)| all.push(more));
        }
        for slot in 0..segment.slots.len() {
            if let Some(dictionary) = segment.dictionary(slot)? {
                segment.entries_array(slot, dictionary)?;
            }
            if !segment.slots[slot].chunk().reference.contexts.is_empty() {
                segment.table(slot)?;
            }
            if let Some(index) = segment.slots[slot].index() {
                index::verify_index(&segment, slot, index, cancel)?;
            }
        }
    }
    check_order(key, &edges).within(|| part("sort order"))
}

/// Returns the first and the last row of each key column.
fn verify_page(page: &PageReader, key: &[KeyPart], file: &File) -> Result<Vec<ArrayRef>> {
    page.input_order()?;
    for slot in 0..page.segment.slots.len() {
        if let Some(parent) = page.segment.slots[slot].leaf().parent {
            page.lengths(slot - file.footer.column_of(slot).1 + parent, slot)?;
        }
        verify_statistics(page, slot)?;
    }
    let in_rows = key.iter().all(|part| page.segment.slots[part.leaf].leaf().parent.is_none());
    let part = || {
        format!(
            "{}, sort order, segment {}, page {}",
            file.name, page.segment.place.index, page.index
        )
    };
    ensure(in_rows, "the key has a column within a list").within(part)?;
    let columns = |rows: Selection| {
        key.iter().map(|part| page.array(part.leaf, &rows)).collect::<Result<Vec<_>>>()
    };
    page.keep_all();
    let whole: Vec<_> =
        columns(Selection::All(page.rows))?.into_iter().map(|array| vec![array]).collect();
    check_order(key, &whole).within(part)?;
    columns(Selection::Rows(vec![0, page.rows as u32 - 1]))
}

fn verify_statistics(page: &PageReader, slot: usize) -> Result<()> {
    let (chunk, claimed, kind) =
        (page.chunk(slot), page.statistics(slot), page.segment.slots[slot].leaf().kind);
    let check = |holds: bool, cause| ensure(holds, cause).within(|| page.describe(slot));
    let stored = match page.decoded_once(slot)?.into_owned() {
        Decoded::Text(values, nulls) => {
            let bounds = Bounds::of_text(&values, |row| {
                nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
            });
            let nulls = nulls.map_or(0, |nulls| nulls.null_count());
            return check(
                (nulls, &bounds) == (claimed.nulls, &claimed.bounds),
                "its statistics are wrong",
            );
        }
        Decoded::Ints(lane) => lane.into_flat(),
    };
    check(
        claimed.constant(chunk.null).is_none() || claimed.block.len == 0,
        "it has bytes that nothing reads",
    )?;
    let valid: Vec<i64> =
        stored.iter().copied().filter(|&value| Some(value) != chunk.null).collect();
    let found = (stored.len() - valid.len(), &Bounds::of_ints(&valid, None));
    check(found == (claimed.nulls, &claimed.bounds), "its statistics are wrong")?;
    if kind.is_text_in(chunk.domain) {
        return Ok(());
    }
    let numbers = page.numbers(slot, std::borrow::Cow::Owned(Lane::Flat(valid)))?;
    let (numbers, (low, high)) = (numbers.values(), kind.bounds_in(chunk.domain));
    check(
        numbers.iter().all(|number| (low..=high).contains(number)),
        "a value doesn't fit its type",
    )?;
    let agrees = |sum: i128| match kind.ordinals_in(chunk.domain) {
        None => sum == math::sum(numbers),
        Some(float) => {
            let (claimed, values) =
                (f64::from_bits(sum as u64), numbers.iter().map(|&ordinal| float.value(ordinal)));
            let (sum, size) =
                values.fold((0.0, 0.0), |(sum, size), value| (sum + value, size + value.abs()));
            !size.is_finite() || (claimed - sum).abs() <= 1e-10 * size
        }
    };
    check(claimed.sum.is_none_or(agrees), "its sum is wrong")
}

/// `columns` has the values of each part of the key, in pieces.
fn check_order(key: &[KeyPart], columns: &[Vec<ArrayRef>]) -> colfold_codec::Result<()> {
    let mut tied: Option<Vec<usize>> = None;
    for (part, pieces) in key.iter().zip(columns) {
        let Some(data_type) = pieces.first().map(|piece| piece.data_type()) else { break };
        let mut flat = Flat::of(
            Kind::of(data_type),
            &pieces.iter().cloned().map(LeafArray::of).collect::<Vec<_>>(),
        );
        if let Some(period) = part.period {
            flat = flat
                .by_period(period, data_type)
                .ok_or(colfold_codec::Error::Invalid("a key part is not a time"))?;
        }
        let order = |row: usize| flat.compare_in_key(row - 1, row, part.descending);
        let rows = tied.get_or_insert_with(|| (1..flat.len()).collect());
        ensure(
            rows.iter().all(|&row| order(row) != Ordering::Greater),
            "the rows are not in the claimed order",
        )?;
        rows.retain(|&row| order(row) == Ordering::Equal);
    }
    Ok(())
}

//! Checks an index against the data.
//!
//! Both are sets of *entries*, each a key and a row or a page. They come in different orders, so
//! each side is added up under a hash with a random seed, which needs no memory for a segment.

use std::hash::{BuildHasher, RandomState};

use colfold_codec::ensure;
use colfold_format::Within;
use colfold_format::layout::{ChunkIndex, IndexKind, fingerprint};
use colfold_format::types::Flat;
use rayon::prelude::*;

use crate::Result;
use crate::cancel::Cancel;
use crate::storage::{IndexReader, PageReader, SegmentReader};

#[derive(Clone, Copy, Hash, PartialEq, Eq, PartialOrd, Ord)]
enum IndexKey<'a> {
    Number(i64),
    Text(&'a [u8]),
    Null,
}

fn key_at(values: &Flat, at: usize) -> IndexKey<'_> {
    match values {
        _ if values.is_null(at) => IndexKey::Null,
        Flat::Ints { values, .. } => IndexKey::Number(values[at]),
        Flat::Text { values, .. } => IndexKey::Text(values.get(at)),
    }
}

pub fn verify_index(
    segment: &SegmentReader,
    slot: usize,
    index: &ChunkIndex,
    cancel: &Cancel,
) -> Result<()> {
    let (index, grid) = (IndexReader::open(segment, slot, index)?, segment.place.segment());
    let check = |holds, cause| ensure(holds, cause).within(|| segment.describe(slot, "index"));
    let hasher = RandomState::new();
    let hash = |entry: (IndexKey, usize)| u128::from(hasher.hash_one(entry));

    let of_data = |page: usize| -> Result<u128> {
        cancel.check()?;
        let values = PageReader::new(segment, page).values(slot)?;
        let entry = |(at, row)| match (index.kind, key_at(&values, at)) {
            (IndexKind::Filter(bits), IndexKey::Number(number)) => {
                (IndexKey::Number(fingerprint(&number.to_le_bytes(), bits)), page)
            }
            (IndexKind::Filter(bits), IndexKey::Text(text)) => {
                (IndexKey::Number(fingerprint(text, bits)), page)
            }
            (_, key) => (key, row),
        };
        let mut entries: Vec<_> = grid.rows_of(page).enumerate().map(entry).collect();
        if index.kind != IndexKind::Bitmap {
            entries.sort_unstable();
            entries.dedup();
        }
        Ok(entries.into_iter().map(hash).sum())
    };
    let of_index = |number: usize| -> Result<u128> {
        cancel.check()?;
        let (page, bounds) = (index.page(number)?, &index.directory.bounds);
        let listed: usize = page.runs.iter().map(|run| run.len()).sum();
        check(listed <= grid.rows, "it lists more rows than there are")?;
        let key = |at| page.keys.as_ref().map_or(IndexKey::Null, |keys| key_at(keys, at));
        let bound = |page| if page < bounds.len() { key_at(bounds, page) } else { IndexKey::Null };
        let keys = page.starts.len() - 1;
        let inside = bound(number) <= key(0) && key(keys - 1) <= bound(number + 1);
        check(inside, "a key lies outside the bounds of its page")?;
        let rows = |at: usize| page.runs_of(at..at + 1).iter().cloned().flatten();
        Ok((0..keys)
            .flat_map(|at| rows(at).map(move |row| (key(at), row as usize)))
            .map(hash)
            .sum())
    };
    let found: Result<u128> = (0..grid.pages()).into_par_iter().map(of_data).sum();
    let claimed: Result<u128> =
        (0..index.directory.pages.len()).into_par_iter().map(of_index).sum();
    check(found? == claimed?, "it disagrees with the column's values")
}

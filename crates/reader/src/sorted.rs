//! The order that a table's rows are in, as far as every engine would agree.

use std::sync::Arc;

use colfold_format::layout::Bounds;
use colfold_format::types::Flat;

use crate::storage::SegmentReader;
use crate::targets::{LeafId, has_order};
use crate::{Reader, Result};

/// A column that a table is sorted on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SortedColumn {
    /// Its name; dotted, for a struct's field.
    pub name: String,
    /// Whether greater values come first.
    pub descending: bool,
}

/// The floats of a column on which engines disagree, or that they take for equal to others.
#[derive(Default)]
struct OddFloats {
    has_nan: bool,
    may_have_negative_zero: bool,
}

impl Reader {
    /// The columns that a scan's rows are sorted on, with nulls last; none for several files.
    ///
    /// The list ends before a column that has a NaN, as engines place those differently, and after
    /// one that may have -0.0, which is stored below 0.0 though it is equal to it.
    ///
    /// ```
    /// let reader = colfold_reader::Reader::open("../../fixtures/v1/rows-lex.cfd")?;
    /// assert!(reader.sorted_by()?.iter().any(|column| column.name == "region"));
    /// # Ok::<(), colfold_reader::Error>(())
    /// ```
    pub fn sorted_by(&self) -> Result<Vec<SortedColumn>> {
        if self.file_count() > 1 {
            return Ok(Vec::new());
        }
        let reader = self.open_all()?;
        let Some(file) = reader.files().next() else { return Ok(Vec::new()) };
        let alone = Reader::of_file(file.clone());
        let mut columns = Vec::new();
        for key in file.footer.order.sorted_key().iter().take_while(|key| key.period.is_none()) {
            let (column, within) = file.footer.column_of(key.leaf);
            let leaf = &file.column(column)?.leaves[within];
            // Lists that are sorted on their lengths are not sorted on their values.
            if leaf.is_shape || !has_order(&leaf.data_type) {
                break;
            }
            let odd = match leaf.data_type.is_floating() {
                true => odd_floats(&alone, LeafId { column, leaf: within })?,
                false => OddFloats::default(),
            };
            if !odd.has_nan {
                columns.push(SortedColumn { name: leaf.name.clone(), descending: key.descending });
            }
            if odd.has_nan || odd.may_have_negative_zero {
                break;
            }
        }
        Ok(columns)
    }
}

fn odd_floats(file: &Reader, leaf: LeafId) -> Result<OddFloats> {
    let mut odd = OddFloats::default();
    for place in file.segments() {
        let segment = SegmentReader::new(place, &[leaf], Arc::default())?;
        let (kind, chunk) = (segment.slots[0].leaf().kind, segment.slots[0].chunk());
        let Some(float) = kind.ordinals_in(chunk.domain) else { continue };
        let mut note = |min: i64, max: i64| {
            odd.has_nan |= float.value(max).is_nan();
            odd.may_have_negative_zero |= (min..=max).contains(&float.nearest(-0.0));
        };
        match segment.dictionary(0)?.map(|dictionary| &dictionary.entries) {
            Some(Flat::Ints { values, .. }) => values.iter().for_each(|&value| note(value, value)),
            _ => chunk.pages.iter().for_each(|page| {
                if let Bounds::Ints(min, max) = page.bounds {
                    note(min, max);
                }
            }),
        }
    }
    Ok(odd)
}

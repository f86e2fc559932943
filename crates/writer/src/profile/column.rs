//! The values of one leaf, and the integers that can be stored for them.

use std::ops::Range;

use colfold_codec::{ByteList, math};
use colfold_format::types::{Domain, Flat, Kind, LeafArray, unused_value};

use self::StoredAs::{Codes, Numbers, Text};
use super::codes::{self, CodingEffort, DictionaryCodes};

pub enum LeafValues {
    Plain(Flat),
    Coded {
        /// The different values in order, null aside.
        entries: Flat,
        /// The place of each value in `entries`; for a null, the place after the last.
        codes: Vec<u32>,
        /// If there are nulls: their marker among the numbers.
        null: Option<i64>,
    },
}

/// What a column's pages hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoredAs {
    Codes,
    Numbers,
    Text,
}

/// Some values of a column.
#[derive(Clone)]
pub enum RowSet<'a> {
    Span(Range<usize>),
    Picked(&'a [u32]),
}

impl RowSet<'_> {
    pub fn len(&self) -> usize {
        match self {
            RowSet::Span(span) => span.len(),
            RowSet::Picked(rows) => rows.len(),
        }
    }

    /// A stretch of them.
    pub fn part(&self, places: Range<usize>) -> RowSet<'_> {
        match self {
            RowSet::Span(span) => RowSet::Span(span.start + places.start..span.start + places.end),
            RowSet::Picked(rows) => RowSet::Picked(&rows[places]),
        }
    }

    #[inline]
    pub fn map<T: Copy, U>(&self, values: &[T], change: impl Fn(T) -> U) -> Vec<U> {
        match self {
            RowSet::Span(span) => values[span.clone()].iter().map(|&value| change(value)).collect(),
            RowSet::Picked(rows) => rows.iter().map(|&row| change(values[row as usize])).collect(),
        }
    }
}

impl LeafValues {
    pub fn of(flat: Flat, effort: CodingEffort) -> LeafValues {
        codes::of(flat.len(), || std::iter::once(&flat), effort)
            .map_or_else(|| LeafValues::Plain(flat), LeafValues::coded)
    }

    /// The values of these arrays, one after the other.
    pub fn of_arrays(kind: Kind, arrays: Vec<LeafArray>, effort: CodingEffort) -> LeafValues {
        // The domain of floats and of wide integers can be known only from all of them.
        if !matches!(kind, Kind::Float(_)) {
            let len = arrays.iter().map(|array| array.array.len()).sum();
            let pieces = || arrays.iter().map(|array| Flat::of(kind, std::slice::from_ref(array)));
            if let Some(coded) = codes::of(len, pieces, effort) {
                return LeafValues::coded(coded);
            }
        }
        let flat = Flat::of(kind, &arrays);
        drop(arrays);
        match (kind, &flat) {
            (Kind::Float(_), _) | (Kind::Wide(_), Flat::Text { .. }) => {
                LeafValues::of(flat, effort)
            }
            _ if flat.is_empty() => LeafValues::of(flat, effort),
            _ => LeafValues::Plain(flat),
        }
    }

    fn coded(DictionaryCodes { entries, codes, has_nulls }: DictionaryCodes) -> LeafValues {
        let marker =
            || if let Flat::Ints { values, .. } = &entries { unused_value(values) } else { 0 };
        LeafValues::Coded { null: has_nulls.then(marker), entries, codes }
    }

    /// Gives it codes, whatever that takes.
    pub fn code(&mut self) {
        if let LeafValues::Plain(flat) = self {
            *self = LeafValues::of(std::mem::replace(flat, flat.take(&[])), CodingEffort::Always);
        }
    }

    pub fn len(&self) -> usize {
        match self {
            LeafValues::Plain(flat) => flat.len(),
            LeafValues::Coded { codes, .. } => codes.len(),
        }
    }

    /// Its values, or its dictionary's.
    pub fn flat(&self) -> &Flat {
        let (LeafValues::Plain(flat) | LeafValues::Coded { entries: flat, .. }) = self;
        flat
    }

    pub fn domain(&self) -> Domain {
        self.flat().domain()
    }

    pub fn is_text(&self) -> bool {
        matches!(self.flat(), Flat::Text { .. })
    }

    /// Its codes and their number, that of a null included.
    pub fn codes(&self) -> Option<(&[u32], usize)> {
        match self {
            LeafValues::Plain(_) => None,
            LeafValues::Coded { entries, codes, null } => {
                Some((codes, entries.len() + usize::from(null.is_some())))
            }
        }
    }

    /// The number of different values; for a column without codes, taken to be that of all.
    pub fn cardinality(&self) -> usize {
        self.codes().map_or(self.len(), |(_, cardinality)| cardinality)
    }

    /// The form that the planner expects it to be stored in.
    pub fn likely_form(&self) -> StoredAs {
        match self.codes() {
            Some((codes, cardinality)) if self.is_text() || 2 * cardinality <= codes.len() => Codes,
            _ if self.is_text() => Text,
            _ => Numbers,
        }
    }

    /// The stored integer that marks a null in this form; for text, 0 if there are any.
    pub fn null(&self, form: StoredAs) -> Option<i64> {
        match self {
            LeafValues::Plain(Flat::Ints { null, .. }) => *null,
            LeafValues::Plain(Flat::Text { nulls, .. }) => nulls.as_ref().map(|_| 0),
            LeafValues::Coded { entries, null, .. } if form == Codes => {
                null.map(|_| entries.len() as i64)
            }
            LeafValues::Coded { null, .. } => *null,
        }
    }

    /// The least stored integer of a form other than text, the null marker included, and the
    /// distance to the greatest.
    pub fn range(&self, form: StoredAs) -> (i64, u64) {
        let (min, max) = match (self.flat(), form) {
            (Flat::Ints { values, .. }, Numbers) => math::min_max(values),
            _ => (0, self.cardinality() as i64 - 1),
        };
        let (min, max) = self.null(form).map_or((min, max), |null| (min.min(null), max.max(null)));
        if min > max { (0, 0) } else { (min, max.abs_diff(min)) }
    }

    /// The greatest integer that divides all its numbers.
    pub fn unit(&self) -> u64 {
        let Flat::Ints { values, null, .. } = self.flat() else { return 1 };
        let mut unit = 0;
        for value in values.iter().filter(|&&value| Some(value) != *null) {
            unit = math::gcd(value.unsigned_abs(), unit);
            if unit == 1 {
                break;
            }
        }
        unit.max(1)
    }

    /// The codes or numbers of some values.
    pub fn stored(&self, form: StoredAs, rows: &RowSet) -> Vec<i64> {
        match (self, self.flat()) {
            (LeafValues::Coded { codes, .. }, _) if form == Codes => rows.map(codes, i64::from),
            (LeafValues::Coded { codes, null, .. }, Flat::Ints { values, .. }) => {
                let null = null.unwrap_or(0);
                rows.map(codes, |code| values.get(code as usize).copied().unwrap_or(null))
            }
            (LeafValues::Plain(_), Flat::Ints { values, .. }) => rows.map(values, |value| value),
            (_, Flat::Text { .. }) => unreachable!("text is stored as codes or as text"),
        }
    }

    /// The numbers of some values as arithmetic takes them, with 0 for a null.
    pub fn operands(&self, rows: &RowSet) -> Vec<i64> {
        let mut numbers = self.stored(Numbers, rows);
        if let Some(null) = self.null(Numbers) {
            numbers
                .iter_mut()
                .for_each(|number| *number = if *number == null { 0 } else { *number });
        }
        numbers
    }

    /// The value in one row of a column of text.
    #[inline]
    pub fn text(&self, row: usize) -> Option<&[u8]> {
        match (self, self.flat()) {
            (LeafValues::Coded { codes, .. }, Flat::Text { values, .. }) => {
                Some(codes[row] as usize)
                    .filter(|&code| code < values.len())
                    .map(|code| values.get(code))
            }
            (LeafValues::Plain(flat), Flat::Text { values, .. }) => {
                (!flat.is_null(row)).then(|| values.get(row))
            }
            (_, Flat::Ints { .. }) => unreachable!("numbers are not stored as text"),
        }
    }

    /// A stretch of a column of text, with an empty value for each null.
    pub fn texts(&self, span: Range<usize>) -> ByteList {
        let LeafValues::Plain(Flat::Text { values, .. }) = self else {
            return span.map(|row| self.text(row).unwrap_or_default()).collect();
        };
        let mut texts = ByteList::default();
        texts.extend_from(values, span);
        texts
    }

    /// A stretch of it, with only the entries that the stretch has.
    pub fn part(&self, span: Range<usize>) -> LeafValues {
        let LeafValues::Coded { entries, codes, null } = self else {
            return LeafValues::Plain(
                self.flat().take(&Vec::from_iter(span.start as u32..span.end as u32)),
            );
        };
        let mut recoded = vec![0u32; entries.len() + 1];
        codes[span.clone()].iter().for_each(|&code| recoded[code as usize] = 1);
        let null = null.filter(|_| recoded[entries.len()] == 1);
        let used: Vec<u32> =
            (0..entries.len() as u32).filter(|&code| recoded[code as usize] == 1).collect();
        used.iter().zip(0..).for_each(|(&code, new)| recoded[code as usize] = new);
        recoded[entries.len()] = used.len() as u32;
        let codes = RowSet::Span(span).map(codes, |code| recoded[code as usize]);
        LeafValues::Coded { entries: entries.take(&used), codes, null }
    }

    pub fn reorder(&mut self, rows: &[u32]) {
        match self {
            LeafValues::Plain(flat) => *flat = flat.take(rows),
            LeafValues::Coded { codes, .. } => {
                *codes = RowSet::Picked(rows).map(codes, |code| code)
            }
        }
    }
}

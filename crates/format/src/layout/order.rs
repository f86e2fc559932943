//! How a file's rows are ordered.

use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Error, Result};

use crate::named;
use crate::types::Period;

/// The value with this id in a file, which is its place in `all`.
pub(super) fn from_id<T: Copy>(all: &[T], what: &'static str, id: u8) -> Result<T> {
    all.get(usize::from(id)).copied().ok_or(Error::Unknown { what, id: id.into() })
}

named! {
    /// How rows are ordered on the sort key.
    RowOrder, "row order" {
        /// As they came.
        Input = "input",
        /// Lexicographic.
        Lex = "lex",
        /// Reflected Gray code.
        Gray = "gray",
        /// Modular Gray code.
        ModularGray = "modular-gray",
        /// Along a compact Hilbert curve.
        Hilbert = "hilbert",
        /// The Vortex order, which gathers each column's frequent values.
        Vortex = "vortex",
        /// A greedy tour through several sorted lists.
        MultipleLists = "multiple-lists",
        /// A seeded shuffle.
        Shuffle = "shuffle",
    }
}

named! {
    /// How values rank within a column of the sort key.
    ValueOrder, "value order" {
        /// By value, nulls last.
        Natural = "natural",
        /// The most frequent first.
        Frequency = "frequency",
    }
}

/// One column of a sort key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyPart {
    /// The number of its leaf in the file.
    pub leaf: usize,
    /// Whether greater values come first. Nulls are last either way.
    pub descending: bool,
    /// What its values are rounded down to.
    pub period: Option<Period>,
}

impl KeyPart {
    /// The leaf's own values, ascending.
    pub fn of(leaf: usize) -> KeyPart {
        KeyPart { leaf, descending: false, period: None }
    }

    /// Whether rows that tie on this part must tie on `later`, which then adds nothing to a key.
    pub fn determines(&self, later: &KeyPart) -> bool {
        self.leaf == later.leaf
            && match (self.period, later.period) {
                (None, _) => true,
                (Some(_), None) => false,
                // A week may span two months. Any other period lies within each longer one.
                (Some(Period::Week), Some(other)) => other == Period::Week,
                (Some(own), Some(other)) => own as u8 >= other as u8,
            }
    }

    /// As `--sort-by` takes it, for a leaf with this name.
    pub fn describe(&self, name: &str) -> String {
        let rounded =
            self.period.map_or(name.to_owned(), |period| format!("{}({name})", period.name()));
        if self.descending { rounded + " desc" } else { rounded }
    }

    pub(super) fn encode_all(key: &[KeyPart], out: &mut Vec<u8>) {
        out.put_count(key.len());
        for part in key {
            let modifiers = u8::from(part.descending) | part.period.map_or(0, |p| p as u8 + 1) << 1;
            out.put_count(part.leaf << 1 | usize::from(modifiers != 0));
            out.extend((modifiers != 0).then_some(modifiers));
        }
    }

    pub(super) fn decode_all(input: &mut Cursor, leaves: usize) -> Result<Vec<KeyPart>> {
        input.list(|input| {
            let tagged = input.count(usize::MAX)?;
            colfold_codec::ensure(tagged >> 1 < leaves, "the sort key names no column")?;
            let modifiers = if tagged & 1 == 1 { input.byte()? } else { 0 };
            let period = (modifiers >> 1)
                .checked_sub(1)
                .map(|id| from_id(Period::ALL, "period", id))
                .transpose()?;
            Ok(KeyPart { leaf: tagged >> 1, descending: modifiers & 1 == 1, period })
        })
    }
}

/// The order of a file's rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Order {
    /// The sort key.
    pub key: Vec<KeyPart>,
    /// How rows are ordered on it.
    pub rows: RowOrder,
    /// How values rank.
    pub values: ValueOrder,
    /// Whether readers get the input order. The key then orders rows only within each page.
    pub keeps_input: bool,
}

impl Order {
    /// Whether some part of the key [determines](KeyPart::determines) this one.
    pub fn settles(&self, part: &KeyPart) -> bool {
        self.key.iter().any(|earlier| earlier.determines(part))
    }

    /// The key that the rows of the whole file are truly sorted on, as readers get them.
    pub fn sorted_key(&self) -> &[KeyPart] {
        let sorted = self.rows == RowOrder::Lex && self.values == ValueOrder::Natural;
        if sorted && !self.keeps_input { &self.key } else { &[] }
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.extend([self.rows as u8, self.values as u8, self.keeps_input.into()]);
        KeyPart::encode_all(&self.key, out);
    }

    pub(super) fn decode(input: &mut Cursor, leaves: usize) -> Result<Order> {
        let (rows, values) = (
            from_id(RowOrder::ALL, "row order", input.byte()?)?,
            from_id(ValueOrder::ALL, "value order", input.byte()?)?,
        );
        let keeps_input = input.count(1)? == 1;
        Ok(Order { key: KeyPart::decode_all(input, leaves)?, rows, values, keeps_input })
    }
}

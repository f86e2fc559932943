//! Finds the columns and struct fields that a query names, and gives their leaves slots.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, IntervalUnit};
use colfold_format::types::{Leaf, leaves_of, logical_type};
use colfold_format::unknown_column;
use hashbrown::HashMap;

use crate::{Error, Reader, Result};

/// A leaf, by its column and its place among that column's leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LeafId {
    pub column: usize,
    pub leaf: usize,
}

/// A column, or a field of a struct.
#[derive(Clone)]
pub struct Target {
    /// Its field, under its dotted name.
    pub field: FieldRef,
    /// Its leaves, whose parents count from its first.
    pub leaves: Vec<Leaf>,
    /// The slot of each leaf.
    pub slots: Vec<usize>,
}

impl Target {
    /// The type of its values.
    pub fn data_type(&self) -> &DataType {
        logical_type(self.field.data_type())
    }

    /// The slot of its one leaf. If it is nested, the error says that it can't be `used`.
    pub fn flat_slot(&self, used: &str) -> Result<usize> {
        if !self.leaves[0].is_shape {
            return Ok(self.slots[0]);
        }
        let name = self.field.name();
        let hint = match self.data_type() {
            DataType::Struct(fields) if !fields.is_empty() => {
                format!("; name a field, such as {name}.{}", fields[0].name())
            }
            _ => String::new(),
        };
        Err(Error::Usage(format!("column {name:?} is nested, so it can't be {used}{hint}")))
    }
}

/// Whether the order in which values of a flat type are stored means anything. Is a month more than
/// 30 days?
pub fn has_order(data_type: &DataType) -> bool {
    !matches!(data_type, DataType::Interval(IntervalUnit::DayTime | IntervalUnit::MonthDayNano))
}

/// Collects the leaves of a query.
pub struct Targets<'a> {
    reader: &'a Reader,
    /// The leaf in each slot.
    pub leaves: Vec<LeafId>,
    slot_of: HashMap<LeafId, usize>,
}

impl<'a> Targets<'a> {
    pub fn new(reader: &'a Reader) -> Self {
        Targets { reader, leaves: Vec::new(), slot_of: HashMap::new() }
    }

    /// The column with this number.
    pub fn column(&mut self, column: usize) -> Result<Target> {
        let count = self.reader.column_count();
        if column >= count {
            return Err(Error::Usage(format!(
                "there is no column number {column}; the table has {count}"
            )));
        }
        Ok(self.target(self.reader.field(column)?, column, 0))
    }

    /// The column with this name, or else the struct field with this dotted path.
    pub fn named(&mut self, name: &str) -> Result<Target> {
        self.find(name, |a, b| a == b)?.ok_or_else(|| self.unknown(name))
    }

    /// As SQL has it for a name without quotes: if no name is the same, case doesn't matter.
    pub fn named_in_any_case(&mut self, name: &str) -> Result<Target> {
        match self.find(name, |a, b| a == b)? {
            Some(target) => Ok(target),
            None => self.find(name, str::eq_ignore_ascii_case)?.ok_or_else(|| self.unknown(name)),
        }
    }

    /// Whether a column has just this name.
    pub fn has_column(&self, name: &str) -> bool {
        self.reader.parts[0].names().any(|known| known == name)
    }

    fn unknown(&self, name: &str) -> Error {
        let part = &self.reader.parts[0];
        let column = name
            .split_once('.')
            .and_then(|(start, _)| part.names().position(|known| known == start));
        match column.and_then(|column| part.column(part.number_of(column)).ok()) {
            Some(column) => unknown_column(
                name,
                column.leaves.iter().filter(|l| l.parent.is_none()).map(|l| &l.name[..]),
            ),
            None => unknown_column(name, part.names()),
        }
    }

    fn find(&mut self, path: &str, same: fn(&str, &str) -> bool) -> Result<Option<Target>> {
        let reader = self.reader;
        let names = || reader.parts[0].names().enumerate();
        match names()
            .filter(|(_, name)| same(name, path))
            .map(|(column, _)| column)
            .collect::<Vec<_>>()[..]
        {
            [] => {}
            [column] => return self.column(column).map(Some),
            _ => {
                return Err(Error::Usage(format!(
                    "several columns are named {path:?}, so the name is ambiguous; a scan of all columns reads them"
                )));
            }
        }
        for (column, name) in names() {
            if let Some(rest) = below(path, name, same)
                && let Some((field, first_leaf)) = descend(&*reader.field(column)?, rest, same)
            {
                return Ok(Some(self.target(Arc::new(field), column, first_leaf)));
            }
        }
        Ok(None)
    }

    fn target(&mut self, field: FieldRef, column: usize, first_leaf: usize) -> Target {
        let leaves = leaves_of(&field);
        let slot = |leaf| {
            *self.slot_of.entry(LeafId { column, leaf }).or_insert_with(|| {
                self.leaves.push(LeafId { column, leaf });
                self.leaves.len() - 1
            })
        };
        Target { slots: (first_leaf..first_leaf + leaves.len()).map(slot).collect(), field, leaves }
    }
}

/// What follows `name` and a dot in `path`.
fn below<'p>(path: &'p str, name: &str, same: fn(&str, &str) -> bool) -> Option<&'p str> {
    let (start, rest) = path.split_at_checked(name.len())?;
    rest.strip_prefix('.').filter(|_| same(start, name))
}

/// The field at `path` within a struct, and how many of the struct's leaves come before it.
fn descend(outer: &Field, path: &str, same: fn(&str, &str) -> bool) -> Option<(Field, usize)> {
    let DataType::Struct(fields) = logical_type(outer.data_type()) else { return None };
    let mut before = 1;
    for field in fields {
        let name = format!("{}.{}", outer.name(), field.name());
        let inner = (**field)
            .clone()
            .with_name(name)
            .with_nullable(field.is_nullable() || outer.is_nullable());
        if same(field.name(), path) {
            return Some((inner, before));
        }
        if let Some((found, within)) =
            below(path, field.name(), same).and_then(|rest| descend(&inner, rest, same))
        {
            return Some((found, before + within));
        }
        before += leaves_of(field).len();
    }
    None
}

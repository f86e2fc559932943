//! Finds the columns and struct fields that a query names, and gives their leaves slots.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, Schema};
use colfold_format::types::{Leaf, leaves_of, logical_type};
use colfold_format::{Error, Result, unknown_column};
use hashbrown::HashMap;

use super::names::ColumnNames;
use crate::expr::{ColumnPath, Expr, Op};

/// The columns of a table. A file reads a column's field only when it is asked for.
pub trait Catalog {
    fn names(&self) -> Box<dyn Iterator<Item = &str> + '_>;

    /// The field of the column with this number; `None` if there is none.
    fn column_field(&self, column: usize) -> Option<Result<FieldRef>>;
}

impl Catalog for Schema {
    fn names(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        Box::new(self.fields().iter().map(|field| field.name().as_str()))
    }

    fn column_field(&self, column: usize) -> Option<Result<FieldRef>> {
        self.fields().get(column).cloned().map(Ok)
    }
}

type SameName = fn(&str, &str) -> bool;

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

/// Collects the leaves of a query.
pub struct Targets<'a> {
    table: &'a dyn Catalog,
    names: ColumnNames<'a>,
    /// The leaf in each slot.
    pub leaves: Vec<LeafId>,
    slot_of: HashMap<LeafId, usize>,
}

impl<'a> Targets<'a> {
    pub fn new(table: &'a dyn Catalog) -> Self {
        Targets {
            table,
            names: ColumnNames::of(table),
            leaves: Vec::new(),
            slot_of: HashMap::new(),
        }
    }

    /// The column with this number.
    pub fn column(&mut self, column: usize) -> Result<Target> {
        Ok(self.target(self.field(column)?, column, 0))
    }

    /// The column with this name, or else the struct field with this dotted path.
    pub fn named(&mut self, name: &str) -> Result<Target> {
        self.find(name, |a, b| a == b)?.ok_or_else(|| self.unknown(name))
    }

    /// The column that the expression names, if it is a name.
    pub fn of_expr(&mut self, expr: &Expr) -> Result<Option<Target>> {
        let Op::Column(ColumnPath { names, any_case }) = expr.op() else { return Ok(None) };
        let name = names.join(".");
        let exact = if *any_case { None } else { self.find_field(names)? };
        match exact.map_or_else(|| self.find(&name, |a, b| a == b), |found| Ok(Some(found)))? {
            // As SQL has it for a name without quotes: if no name is the same, case doesn't matter.
            None if *any_case => self.find(&name, str::eq_ignore_ascii_case)?,
            found => found,
        }
        .map(Some)
        .ok_or_else(|| self.unknown(&name))
    }

    /// Whether a column has just this name.
    pub fn has_column(&self, name: &str) -> bool {
        !self.names.find(name, |a, b| a == b).is_empty()
    }

    fn field(&self, column: usize) -> Result<FieldRef> {
        self.table.column_field(column).unwrap_or_else(|| {
            let count = self.table.names().count();
            Err(Error::Usage(format!("there is no column number {column}; the table has {count}")))
        })
    }

    fn unknown(&self, name: &str) -> Error {
        let column = name
            .split_once('.')
            .and_then(|(start, _)| self.table.names().position(|known| known == start));
        match column.and_then(|column| self.field(column).ok()).map(|field| leaves_of(&field)) {
            Some(leaves) => unknown_column(
                name,
                leaves.iter().filter(|l| l.parent.is_none()).map(|l| &l.name[..]),
            ),
            None => unknown_column(name, self.table.names()),
        }
    }

    /// The number of the one column with this name.
    fn number_of(&self, name: &str, same: SameName) -> Result<Option<usize>> {
        match self.names.find(name, same)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(Error::Usage(format!(
                "several columns are named {name:?}, so the name is ambiguous; a scan of all columns reads them"
            ))),
        }
    }

    fn find(&mut self, path: &str, same: SameName) -> Result<Option<Target>> {
        if let Some(column) = self.number_of(path, same)? {
            return self.column(column).map(Some);
        }
        let structs = path.match_indices('.').flat_map(|(dot, _)| {
            let columns = self.names.find(&path[..dot], same).into_iter();
            columns.map(move |column| (column, &path[dot + 1..]))
        });
        let mut structs = Vec::from_iter(structs);
        structs.sort_unstable();
        for (column, rest) in structs {
            if let Some((field, first_leaf)) = descend(&*self.field(column)?, rest, same) {
                return Ok(Some(self.target(Arc::new(field), column, first_leaf)));
            }
        }
        Ok(None)
    }

    /// The struct field that these names lead to, whatever dots they have.
    fn find_field(&mut self, names: &[String]) -> Result<Option<Target>> {
        let [name, fields @ ..] = names else { return Ok(None) };
        let column = if fields.is_empty() { None } else { self.number_of(name, |a, b| a == b)? };
        let Some(column) = column else { return Ok(None) };
        let found =
            fields.iter().try_fold(((*self.field(column)?).clone(), 0), |(outer, before), name| {
                let (_, inner, within) = children(&outer).find(|child| child.0 == name)?;
                Some((inner, before + within))
            });
        Ok(found.map(|(field, first_leaf)| self.target(Arc::new(field), column, first_leaf)))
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
fn below<'p>(path: &'p str, name: &str, same: SameName) -> Option<&'p str> {
    let (start, rest) = path.split_at_checked(name.len())?;
    rest.strip_prefix('.').filter(|_| same(start, name))
}

/// The field at `path` within a struct, and how many of the struct's leaves come before it.
fn descend(outer: &Field, path: &str, same: SameName) -> Option<(Field, usize)> {
    children(outer).find_map(|(name, inner, before)| {
        if same(name, path) {
            return Some((inner, before));
        }
        let (found, within) = descend(&inner, below(path, name, same)?, same)?;
        Some((found, before + within))
    })
}

/// For each field of a struct: its name, it under its dotted name, and the leaves before it.
fn children(outer: &Field) -> impl Iterator<Item = (&str, Field, usize)> {
    let fields = match logical_type(outer.data_type()) {
        DataType::Struct(fields) => &fields[..],
        _ => &[],
    };
    fields.iter().scan(1, |leaves, field| {
        let inner = (**field)
            .clone()
            .with_name(format!("{}.{}", outer.name(), field.name()))
            .with_nullable(field.is_nullable() || outer.is_nullable());
        let before = std::mem::replace(leaves, *leaves + leaves_of(field).len());
        Some((field.name().as_str(), inner, before))
    })
}

//! One file as part of a table.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::{Field, FieldRef, Fields};
use colfold_format::layout::{Block, Bounds, Chunk, Column, Page, Segment, Stored};
use colfold_format::types::{Domain, Flat, leaves_of, shred};

use super::{File, Widening};
use crate::{Error, Result};

/// A column that the file doesn't hold as the table has it.
#[derive(Clone)]
pub struct AddedColumn {
    /// Metadata as if it were stored.
    pub column: Arc<Column>,
    /// For each leaf.
    pub origins: Vec<LeafOrigin>,
}

/// Where the values of an added column's leaf come from.
#[derive(Clone)]
pub enum LeafOrigin {
    /// Its pages' statistics describe them in full, and this is their dictionary.
    Constant(Flat),
    /// A leaf of the file, whose numbers in each segment may have to be restated.
    Widened { column: usize, leaf: usize, widenings: Vec<Option<Widening>> },
}

impl AddedColumn {
    /// A column with the one value of `value` in all the rows of `part`.
    pub fn constant(part: &Part, field: FieldRef, value: &ArrayRef) -> Result<AddedColumn> {
        let rows = |segment: &Segment| {
            (0..segment.pages()).map(|page| segment.rows_of(page).len()).collect()
        };
        let rows: Vec<Vec<usize>> = part.file.footer.segments.iter().map(rows).collect();
        let (stored, origins) = constant_leaves(value, &rows)?.into_iter().unzip();
        let column = Arc::new(Column { leaves: leaves_of(&field), field, stored });
        Ok(AddedColumn { column, origins })
    }
}

/// The leaves that repeat `value`, which is flat or null, as often as `counts` says for each page
/// of each segment.
pub fn constant_leaves(
    value: &ArrayRef,
    counts: &[Vec<usize>],
) -> Result<Vec<(Stored, LeafOrigin)>> {
    let mut arrays = Vec::new();
    shred(value, None, &mut arrays)?;
    let leaves = leaves_of(&Field::new("", value.data_type().clone(), true));
    let constant = leaves.iter().zip(arrays).map(|(leaf, array)| {
        // Under a null list there are no values, and under one of a fixed size several equal ones.
        let values = Flat::of(leaf.kind, &[array]);
        let is_null = values.is_empty() || values.is_null(0);
        let entries = values.take(if is_null { &[] } else { &[0] });
        let page = |count: &usize| {
            let values = count * values.len();
            let (nulls, bounds) =
                if is_null { (values, Bounds::Empty) } else { (0, Bounds::Ints(0, 0)) };
            Page { block: Block::default(), values, nulls, bounds, sum: None }
        };
        let chunk = |counts: &Vec<usize>| {
            let chunk = Chunk::new(
                entries.domain(),
                is_null.then_some(0),
                counts.iter().map(page).collect(),
            );
            Chunk { dictionary: Some((entries.len(), Block::default())), ..chunk }
        };
        let stored = Stored { chunks: counts.iter().map(chunk).collect(), ..Stored::default() };
        (stored, LeafOrigin::Constant(entries))
    });
    Ok(constant.collect())
}

#[derive(Clone)]
pub struct Part {
    pub file: Arc<File>,
    /// They are numbered after the file's own columns.
    pub added: Vec<AddedColumn>,
    /// For each column of the table, its number in this part; `None` if they are the same.
    pub numbers: Option<Vec<usize>>,
    /// Whether it is there only to give the table its columns, and its rows don't count.
    pub is_pruned: bool,
}

impl Part {
    pub fn of(file: Arc<File>) -> Part {
        Part { file, added: Vec::new(), numbers: None, is_pruned: false }
    }

    pub fn column_count(&self) -> usize {
        self.numbers.as_ref().map_or(self.file.footer.names.len() + self.added.len(), Vec::len)
    }

    /// In the table's order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let name = |number| match self.added_column(number) {
            Some(added) => added.column.field.name().as_str(),
            None => self.file.footer.names[number].as_str(),
        };
        (0..self.column_count()).map(|column| self.number_of(column)).map(name)
    }

    /// In the table's order. This reads the metadata of every column.
    pub fn fields(&self) -> Result<Fields> {
        self.file.load_columns()?;
        let field = |column| Ok(self.column(self.number_of(column))?.field.clone());
        (0..self.column_count()).map(field).collect()
    }

    /// The number in this part of a column of the table.
    pub fn number_of(&self, column: usize) -> usize {
        self.numbers.as_ref().map_or(column, |numbers| numbers[column])
    }

    fn added_column(&self, number: usize) -> Option<&AddedColumn> {
        self.added.get(number.checked_sub(self.file.footer.names.len())?)
    }

    /// `None` for a leaf of the file's own.
    pub fn origin(&self, number: usize, leaf: usize) -> Option<&LeafOrigin> {
        Some(&self.added_column(number)?.origins[leaf])
    }

    /// The dictionary of a leaf that is constant, whose chunks are in `domain`.
    pub fn constant(&self, number: usize, leaf: usize, domain: Domain) -> Option<Flat> {
        match *self.origin(number, leaf)? {
            LeafOrigin::Constant(Flat::Ints { ref values, .. }) => {
                Some(Flat::Ints { values: values.clone(), domain, null: None })
            }
            LeafOrigin::Constant(ref text) => Some(text.clone()),
            LeafOrigin::Widened { column, leaf, .. } => self.constant(column, leaf, domain),
        }
    }

    pub fn column(&self, number: usize) -> Result<&Arc<Column>> {
        self.added_column(number)
            .map_or_else(|| self.file.column(number), |added| Ok(&added.column))
    }

    /// Makes it the table's last column, and gives its number in this part.
    pub fn add(&mut self, column: AddedColumn) -> usize {
        let number = self.file.footer.names.len() + self.added.len();
        self.numbers.iter_mut().for_each(|numbers| numbers.push(number));
        self.added.push(column);
        number
    }

    pub fn add_constant(&mut self, field: FieldRef, value: &ArrayRef) -> Result<()> {
        let (file, name) = (&self.file.name, field.name());
        if self.names().any(|known| known == name) {
            return Err(Error::Usage(format!("{file} already has a column {name:?}")));
        }
        let flat = matches!(&leaves_of(&field)[..], [leaf] if !leaf.is_shape);
        if !flat || value.len() != 1 || value.data_type() != field.data_type() {
            return Err(Error::Usage(format!(
                "the constant {name:?} must be one value of its field's flat type"
            )));
        }
        self.add(AddedColumn::constant(self, field, value)?);
        Ok(())
    }
}

/// A segment, and where it stands in the table.
#[derive(Clone)]
pub struct Place {
    pub part: Arc<Part>,
    /// Its number in its file.
    pub index: usize,
    /// The number in the table of its first row.
    pub first_row: u64,
}

impl Place {
    pub fn segment(&self) -> Segment {
        self.part.file.footer.segments[self.index]
    }

    /// The rows of one of its pages, counted in the table.
    pub fn rows_of(&self, page: usize) -> std::ops::Range<u64> {
        let rows = self.segment().rows_of(page);
        self.first_row + rows.start as u64..self.first_row + rows.end as u64
    }
}

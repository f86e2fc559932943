//! A table: one file, or several with the same columns.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{FieldRef, Schema, SchemaRef};
use bytes::Bytes;

use crate::storage::{File, LocalFile, Part, Place};
use crate::targets::has_order;
use crate::{Aggregate, Error, Result, Scan, Source};

/// A column that a table is sorted on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SortedColumn {
    /// Its name; dotted, for a struct's field.
    pub name: String,
    /// Whether greater values come first.
    pub descending: bool,
}

/// An open table. Opening reads the footer alone, and a clone shares what has been read.
#[derive(Clone)]
pub struct Reader {
    /// At least one. The first gives the table its schema.
    pub(crate) parts: Vec<Arc<Part>>,
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let files: Vec<&str> = self.parts.iter().map(|part| part.file.name.as_str()).collect();
        f.debug_struct("Reader").field("files", &files).field("rows", &self.rows()).finish()
    }
}

impl Reader {
    /// Opens a local file.
    pub fn open(path: impl AsRef<Path>) -> Result<Reader> {
        let name = path.as_ref().display().to_string();
        match LocalFile::open(path.as_ref()) {
            Ok(file) => Self::from_source(name, Arc::new(file)),
            Err(source) => Err(Error::Io { context: format!("cannot open {name}"), source }),
        }
    }

    /// Opens a file that is in memory.
    pub fn from_bytes(bytes: impl Into<Bytes>) -> Result<Reader> {
        Self::from_source("file in memory", Arc::new(bytes.into()))
    }

    /// Opens a file from any source. Errors call it by `name`.
    pub fn from_source(name: impl Into<String>, source: Arc<dyn Source>) -> Result<Reader> {
        Ok(Reader { parts: vec![Arc::new(Part::of(File::open(name.into(), source)?))] })
    }

    /// Makes one table of several, one after the other. They must have the same columns, in any
    /// order; a column's types are compared when it is first used.
    pub fn concat(readers: Vec<Reader>) -> Result<Reader> {
        let mut parts: Vec<Arc<Part>> =
            readers.into_iter().flat_map(|reader| reader.parts).collect();
        let Some(first) = parts.first().cloned() else {
            return Err(Error::Usage("there are no files to read".into()));
        };
        for part in &mut parts {
            let numbers = (!part.names().eq(first.names()))
                .then(|| match_columns(&first, part))
                .transpose()?;
            if numbers != part.numbers {
                Arc::make_mut(part).numbers = numbers;
            }
        }
        Ok(Reader { parts })
    }

    /// Adds a column that has the one value of `value` in every row, such as a Hive partition's.
    pub fn with_constant(mut self, field: FieldRef, value: ArrayRef) -> Result<Reader> {
        for part in &mut self.parts {
            Arc::make_mut(part).add_constant(field.clone(), &value)?;
        }
        Self::concat(vec![self])
    }

    /// The schema. This reads the metadata of every column, which a query needn't.
    pub fn schema(&self) -> Result<SchemaRef> {
        self.parts.iter().try_for_each(|part| part.file.load_columns())?;
        let fields = (0..self.column_count()).map(|column| self.field(column));
        Ok(self.schema_of(fields.collect::<Result<_>>()?))
    }

    /// The number of rows.
    pub fn rows(&self) -> u64 {
        let segments = self.parts.iter().flat_map(|part| &part.file.footer.segments);
        segments.map(|segment| segment.rows as u64).sum()
    }

    /// The size of its files.
    pub fn file_bytes(&self) -> u64 {
        self.parts.iter().map(|part| part.file.source.size()).sum()
    }

    /// The columns that a scan's rows are sorted on; none for several files. Nulls are last,
    /// NaNs are the greatest floats, and -0.0 is below 0.0.
    pub fn sorted_by(&self) -> Result<Vec<SortedColumn>> {
        let [part] = &self.parts[..] else { return Ok(Vec::new()) };
        let key = part.file.footer.order.sorted_key().iter().take_while(|key| key.period.is_none());
        let mut columns = Vec::new();
        for key in key {
            let (column, within) = part.file.footer.column_of(key.leaf);
            let leaf = &part.file.column(column)?.leaves[within];
            // Lists that are sorted on their lengths are not sorted on their values.
            if leaf.is_shape || !has_order(&leaf.data_type) {
                break;
            }
            columns.push(SortedColumn { name: leaf.name.clone(), descending: key.descending });
        }
        Ok(columns)
    }

    /// The rows of each page. Scans of whole pages share no decoding but that of dictionaries.
    pub fn page_ranges(&self) -> Vec<Range<u64>> {
        self.segments()
            .flat_map(|place| (0..place.segment().pages()).map(move |page| place.rows_of(page)))
            .collect()
    }

    /// Starts a scan, which by default gives all rows and columns.
    pub fn scan(&self) -> Scan {
        Scan::new(self.clone())
    }

    /// Starts a query for aggregates such as `count(*)` or `sum(price * (1 - discount)) AS net`.
    pub fn aggregate(&self, aggregates: impl IntoIterator<Item = impl Into<String>>) -> Aggregate {
        Aggregate::new(self.clone(), aggregates.into_iter().map(Into::into).collect())
    }

    pub(crate) fn column_count(&self) -> usize {
        self.parts[0].file.footer.names.len() + self.parts[0].constants.len()
    }

    /// A column's field, which is nullable if it is in any file.
    pub(crate) fn field(&self, column: usize) -> Result<FieldRef> {
        let mut field = self.parts[0].column(column)?.field.clone();
        for part in &self.parts[1..] {
            let other = &part.column(part.number_of(column))?.field;
            if other.data_type() != field.data_type() {
                return Err(Error::Usage(format!(
                    "column {:?} is {} in {} but {} in {}; `colfold convert` can unify them",
                    field.name(),
                    field.data_type(),
                    self.parts[0].file.name,
                    other.data_type(),
                    part.file.name
                )));
            }
            if other.is_nullable() && !field.is_nullable() {
                field = Arc::new((*field).clone().with_nullable(true));
            }
        }
        Ok(field)
    }

    pub(crate) fn schema_of(&self, fields: Vec<FieldRef>) -> SchemaRef {
        let metadata: HashMap<_, _> =
            self.parts[0].file.footer.metadata.clone().into_iter().collect();
        Arc::new(Schema::new_with_metadata(fields, metadata))
    }

    pub(crate) fn segments(&self) -> impl Iterator<Item = Place> {
        let places = self
            .parts
            .iter()
            .flat_map(|part| (0..part.file.footer.segments.len()).map(move |index| (part, index)));
        places.scan(0, |next_row, (part, index)| {
            let place = Place { part: part.clone(), index, first_row: *next_row };
            *next_row += place.segment().rows as u64;
            Some(place)
        })
    }
}

/// For each column of `first`, the number in `part` of the one with its name.
fn match_columns(first: &Part, part: &Part) -> Result<Vec<usize>> {
    let missing = |name: &str, has: &Part, lacks: &Part| {
        let (has, lacks) = (&has.file.name, &lacks.file.name);
        Error::Usage(format!(
            "{has} has a column {name:?} that {lacks} lacks; `colfold convert` can unify them"
        ))
    };
    let mut unmatched: HashMap<&str, Vec<usize>> = HashMap::new();
    part.names()
        .enumerate()
        .for_each(|(number, name)| unmatched.entry(name).or_default().insert(0, number));
    let number =
        |name| unmatched.get_mut(name).and_then(Vec::pop).ok_or_else(|| missing(name, first, part));
    let numbers = first.names().map(number).collect::<Result<_>>()?;
    match part.names().find(|name| !unmatched[name].is_empty()) {
        Some(name) => Err(missing(name, part, first)),
        None => Ok(numbers),
    }
}

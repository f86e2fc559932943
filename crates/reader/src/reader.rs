//! A table: one file, or several.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{FieldRef, Schema, SchemaRef};
use bytes::Bytes;
use colfold_expr::Expr;
use colfold_format::metadata::field::{described, joined};

use crate::folder::{LazyFile, Listing, arranged};
use crate::storage::{File, LocalFile, Part, Place};
use crate::{Error, Result, Source};

/// An open table. Opening reads the footer alone, and a clone shares what has been read.
#[derive(Clone)]
pub struct Reader {
    /// The first gives the table its schema. There are none until the listing's files are opened.
    pub(crate) parts: Vec<Arc<Part>>,
    listing: Option<Arc<Listing>>,
    relist: Option<Arc<dyn Fn() -> Result<Reader> + Send + Sync>>,
}

/// How often a query starts again on a table that keeps changing under it.
pub(crate) const RELISTINGS: usize = 8;

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut shown = f.debug_struct("Reader");
        match &self.listing {
            Some(listing) => shown.field("files", &Vec::from_iter(listing.names())),
            None => {
                let files = Vec::from_iter(self.files().map(|file| &file.name));
                shown.field("files", &files).field("rows", &self.rows())
            }
        };
        shown.finish()
    }
}

impl LazyFile {
    /// A file that `open` gives the reader of. `name` is its path or URL.
    pub fn new(name: String, open: Arc<dyn Fn() -> Result<Reader> + Send + Sync>) -> LazyFile {
        let only_part = move || match &open()?.parts[..] {
            [part] => Ok(part.clone()),
            _ => Err(Error::Usage("a file of a table can't itself be several files".into())),
        };
        LazyFile::of(name, Arc::new(only_part))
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
        Ok(Reader::of_file(Arc::new(File::open(name.into(), source)?)))
    }

    /// Makes one table of several, one after the other. They must have the same columns, in any
    /// order; a column's types are compared when it is first used.
    pub fn concat(readers: Vec<Reader>) -> Result<Reader> {
        let mut parts = Vec::new();
        for reader in &readers {
            parts.extend(reader.open_all()?.parts);
        }
        let first = parts.first().ok_or_else(no_files)?;
        Ok(Reader::of(parts.iter().map(|part| arranged(part, first)).collect::<Result<_>>()?))
    }

    /// Makes one table of files that are opened as queries need them, several at a time, and of
    /// which only a few stay open.
    ///
    /// If they have partitions, none is opened yet, and a query leaves alone those that its filter
    /// rules out. Otherwise every query needs them all, and they are opened now.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// use colfold_reader::arrow::array::Int64Array;
    /// use colfold_reader::arrow::datatypes::{DataType, Field};
    /// use colfold_reader::{LazyFile, Reader};
    ///
    /// let year = Arc::new(Field::new("year", DataType::Int64, true));
    /// let file = |path: &'static str, value: i64| {
    ///     let file = LazyFile::new(path.into(), Arc::new(move || Reader::open(path)));
    ///     file.partition(year.clone(), Arc::new(Int64Array::from(vec![value])))
    /// };
    /// let files = vec![file("absent.cfd", 2023), file("../../fixtures/v1/rows-lex.cfd", 2024)];
    /// let table = Reader::lazy(files)?;
    /// assert!(table.aggregate(["count(*)"]).filter("year = 2024").run().is_ok());
    /// assert!(table.open_all().is_err());
    /// # Ok::<(), colfold_reader::Error>(())
    /// ```
    pub fn lazy(files: Vec<LazyFile>) -> Result<Reader> {
        if files.is_empty() {
            return Err(no_files());
        }
        let listing = Listing::new(files);
        match listing.is_partitioned() {
            true => Ok(Reader { listing: Some(Arc::new(listing)), ..Reader::of(Vec::new()) }),
            false => listing.parts(&[], |_| true).map(Reader::of),
        }
    }

    /// Says how to open the table anew. A query that finds a file gone before it has given any
    /// rows, as it may beside a compaction, then starts again and doesn't fail.
    pub fn relisting(self, relist: Arc<dyn Fn() -> Result<Reader> + Send + Sync>) -> Reader {
        Reader { relist: Some(relist), ..self }
    }

    /// The same table with every file opened. Only a partitioned one has files that aren't yet.
    pub fn open_all(&self) -> Result<Reader> {
        self.retrying(|reader| reader.opened().map(Cow::into_owned))
    }

    /// The table's columns without its rows, if it has files that aren't open yet.
    #[doc(hidden)]
    pub fn unopened_columns(&self) -> Result<Option<Reader>> {
        let columns = || self.retrying(|reader| reader.without_rows().map(Cow::into_owned));
        self.listing.is_some().then(columns).transpose()
    }

    /// As [`Reader::open_all`], but without the partitions that `filters` rule out.
    #[doc(hidden)]
    pub fn open_matching(&self, filters: &[Expr]) -> Result<Reader> {
        self.retrying(|reader| reader.opened_for(filters, |_| true).map(Cow::into_owned))
    }

    /// Adds a column that has the one value of `value` in every row, such as a Hive partition's.
    pub fn with_constant(self, field: FieldRef, value: ArrayRef) -> Result<Reader> {
        let mut parts = self.open_all()?.parts;
        for part in &mut parts {
            Arc::make_mut(part).add_constant(field.clone(), &value)?;
        }
        Ok(Reader::of(parts))
    }

    /// The schema. This reads the metadata of every column, which a query needn't.
    pub fn schema(&self) -> Result<SchemaRef> {
        self.retrying(|reader| {
            let reader = reader.without_rows()?;
            reader.parts.iter().try_for_each(|part| part.file.load_columns())?;
            let fields = (0..reader.column_count()).map(|column| reader.field(column));
            Ok(reader.schema_of(fields.collect::<Result<_>>()?))
        })
    }

    /// The number of rows.
    ///
    /// This opens every file of a partitioned table, and can't say that one failed to: it then
    /// gives 0. [`Reader::open_all`] says so.
    pub fn rows(&self) -> u64 {
        let rows = |place: Place| place.segment().rows as u64;
        self.opened_or_relisted().map_or(0, |reader| reader.segments().map(rows).sum())
    }

    /// The number of rows, or for a partitioned table a guess at it that opens hardly any file.
    pub fn estimated_rows(&self) -> Result<u64> {
        let rows =
            |file: &Arc<File>| file.footer.segments.iter().map(|it| it.rows as u64).sum::<u64>();
        self.retrying(|reader| match &reader.listing {
            Some(listing) => Ok(rows(&listing.head()?.file) * reader.file_count() as u64),
            None => Ok(reader.files().map(rows).sum()),
        })
    }

    /// Each file as a table of its own, with all of this one's columns.
    #[doc(hidden)]
    pub fn each_file(&self) -> Result<Vec<Reader>> {
        let parts = self.open_all()?.parts.into_iter().filter(|part| !part.is_pruned);
        Ok(parts.map(|part| Reader::of(vec![part])).collect())
    }

    /// The size of its files. For a partitioned table, see [`Reader::rows`].
    pub fn file_bytes(&self) -> u64 {
        let bytes = |reader: Cow<Reader>| reader.files().map(|file| file.source.size()).sum();
        self.opened_or_relisted().map_or(0, bytes)
    }

    /// The rows of each page. Scans of whole pages share no decoding but that of dictionaries.
    /// For a partitioned table, see [`Reader::rows`].
    pub fn page_ranges(&self) -> Vec<Range<u64>> {
        let pages =
            |place: Place| (0..place.segment().pages()).map(move |page| place.rows_of(page));
        let reader = self.opened_or_relisted();
        reader.iter().flat_map(|reader| reader.segments()).flat_map(pages).collect()
    }

    pub(crate) fn of_file(file: Arc<File>) -> Reader {
        Reader::of(vec![Arc::new(Part::of(file))])
    }

    pub(crate) fn file_count(&self) -> usize {
        self.listing.as_ref().map_or_else(|| self.files().count(), |files| files.names().count())
    }

    pub(crate) fn of(parts: Vec<Arc<Part>>) -> Reader {
        Reader { parts, listing: None, relist: None }
    }

    /// The table with its files open. All that follows here needs that.
    pub(crate) fn opened(&self) -> Result<Cow<'_, Reader>> {
        self.opened_for(&[], |_| true)
    }

    /// As [`Reader::opened`], but perhaps without files that `filters` rule out, or whose names are
    /// not `wanted`.
    pub(crate) fn opened_for(
        &self,
        filters: &[Expr],
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Cow<'_, Reader>> {
        let Some(listing) = &self.listing else { return Ok(Cow::Borrowed(self)) };
        let parts = listing.parts(filters, wanted)?;
        Ok(Cow::Owned(Reader { relist: self.relist.clone(), ..Reader::of(parts) }))
    }

    fn opened_or_relisted(&self) -> Result<Cow<'_, Reader>> {
        self.opened().or_else(|_| self.open_all().map(Cow::Owned))
    }

    /// The table with just enough open to tell its columns.
    pub(crate) fn without_rows(&self) -> Result<Cow<'_, Reader>> {
        let Some(listing) = &self.listing else { return Ok(Cow::Borrowed(self)) };
        Ok(Cow::Owned(Reader::of(vec![listing.head()?])))
    }

    /// Runs `query`, and again on the table as it is now for as long as it finds a file gone.
    pub(crate) fn retrying<T>(&self, query: impl Fn(&Reader) -> Result<T>) -> Result<T> {
        let mut result = query(self);
        for _ in 0..RELISTINGS {
            let Some(table) = result.as_ref().err().and_then(|error| self.relisted(error)) else {
                break;
            };
            result = table.and_then(|table| query(&table));
        }
        result
    }

    pub(crate) fn can_relist(&self) -> bool {
        self.relist.is_some()
    }

    /// The table as it is now, if `error` says that it has changed.
    pub(crate) fn relisted(&self, error: &Error) -> Option<Result<Reader>> {
        let is_gone =
            matches!(error, Error::Io { source, .. } if source.kind() == ErrorKind::NotFound);
        self.relist.as_ref().filter(|_| is_gone).map(|relist| relist())
    }

    /// The files whose rows count.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Arc<File>> {
        self.parts.iter().filter(|part| !part.is_pruned).map(|part| &part.file)
    }

    pub(crate) fn column_count(&self) -> usize {
        self.parts[0].column_count()
    }

    /// A column's field, which is nullable if it is in any file.
    pub(crate) fn field(&self, column: usize) -> Result<FieldRef> {
        let mut field = self.parts[0].column(self.parts[0].number_of(column))?.field.clone();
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
            if other.metadata() != field.metadata() {
                let metadata = joined(&field, other).ok_or_else(|| {
                    let (name, ours, theirs) = (field.name(), described(&field), described(other));
                    let (first, file) = (&self.parts[0].file.name, &part.file.name);
                    Error::Usage(format!(
                        "column {name:?} is {ours} in {first} but {theirs} in {file}"
                    ))
                })?;
                field = Arc::new((*field).clone().with_metadata(metadata));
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
        let places =
            self.parts.iter().filter(|part| !part.is_pruned).flat_map(|part| {
                (0..part.file.footer.segments.len()).map(move |index| (part, index))
            });
        places.scan(0, |next_row, (part, index)| {
            let place = Place { part: part.clone(), index, first_row: *next_row };
            *next_row += place.segment().rows as u64;
            Some(place)
        })
    }
}

fn no_files() -> Error {
    Error::Usage("there are no files to read".into())
}

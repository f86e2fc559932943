//! `COPY … TO`. DuckDB's threads turn rows into record batches, and hand them in order to the
//! writer of a file. With `PARTITION_BY` and the like, DuckDB asks for several files.

mod fields;
mod options;
mod vectors;

use std::path::is_separator;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};
use colfold::{Error, NewTable, TableWriter};

use crate::access::permitted;
use crate::api::{DataChunk, RowCollection, SqlContext, SqlType, SqlValue};
use crate::failure::{Result, SqlFailure};
use options::CopyOptions;
use vectors::ColumnExport;

/// The formats that `COPY` knows it by. It takes a missing format from the file's name.
pub const FORMATS: [&str; 2] = ["colfold", "cfd"];

pub struct CopyStatement {
    types: Vec<SqlType>,
    columns: Vec<ColumnExport>,
    schema: SchemaRef,
    options: CopyOptions,
    /// Whether its columns have been found to fit the table that it appends to.
    fits_table: AtomicBool,
}

/// One output of a statement. Dropped unfinished, it leaves nothing behind.
pub struct CopyOutput {
    writer: Option<TableWriter>,
    /// What it holds, once it is finished.
    pub rows: u64,
    pub bytes: u64,
}

impl CopyStatement {
    pub fn bind(
        context: SqlContext,
        location: &str,
        columns: Vec<(String, SqlType)>,
        options: Vec<(String, SqlValue)>,
    ) -> Result<CopyStatement> {
        let options = CopyOptions::parse(context, options)?;
        // DuckDB has a file that exists written under another name, so now is the time to look.
        if options.force == Some(false)
            && colfold::store::exists(permitted(context, location)?, &options.store)?
        {
            return Err(Error::Exists { location: location.into() }.into());
        }
        let stored = columns.iter().map(|(name, sql_type)| fields::column(context, name, sql_type));
        let stored = stored.collect::<Result<Vec<_>>>()?;
        let schema = Schema::new(Vec::from_iter(stored.iter().map(|column| column.field.clone())));
        let types = columns.into_iter().map(|(_, sql_type)| sql_type).collect();
        Ok(CopyStatement {
            types,
            columns: stored,
            schema: Arc::new(schema),
            options,
            fits_table: false.into(),
        })
    }

    pub fn create(&self, context: SqlContext, location: &str) -> Result<CopyOutput> {
        let path = permitted(context, location)?;
        if let Some((table, within)) =
            table_appended_to(location).filter(|_| !self.fits_table.load(Relaxed))
            && let Ok(table) = permitted(context, table)
        {
            colfold::check_joins_table(table.as_ref(), within, &self.schema, &self.options.store)?;
            self.fits_table.store(true, Relaxed);
        }
        // As in DuckDB's own formats, a file is replaced without asking and a folder is not.
        let is_folder = self.options.splits || location.ends_with(is_separator) || path.is_dir();
        let options = self.options.library.clone().force(self.options.force.unwrap_or(!is_folder));
        let writer = NewTable::create(path, &options)?.writer(self.schema.clone())?;
        Ok(CopyOutput { writer: Some(writer), rows: 0, bytes: 0 })
    }

    pub fn batches(&self, context: SqlContext, rows: &RowCollection) -> Result<Vec<RecordBatch>> {
        rows.map_chunks(context, &self.types, |chunk| self.batch(context, chunk))
    }

    fn batch(&self, context: SqlContext, chunk: &DataChunk) -> Result<RecordBatch> {
        let array = |(index, column): (usize, &ColumnExport)| {
            let array = column.array(context, &chunk.vector(index)?);
            array.map_err(|failure| failure.in_column(column.field.name()))
        };
        let arrays = self.columns.iter().enumerate().map(array).collect::<Result<_>>()?;
        Ok(RecordBatch::try_new(self.schema.clone(), arrays)?)
    }
}

impl CopyOutput {
    pub fn write(&mut self, batches: &[RecordBatch]) -> Result<()> {
        let writer = self.writer.as_mut().ok_or_else(finished)?;
        Ok(batches.iter().try_for_each(|batch| writer.write(batch))?)
    }

    pub fn finish(&mut self) -> Result<()> {
        let written = self.writer.take().ok_or_else(finished)?.commit()?;
        (self.rows, self.bytes) = (written.rows, written.bytes);
        Ok(())
    }
}

/// The table's folder, and the way from there to the file. DuckDB keeps `APPEND` to itself, but names each file of one by a UUID.
fn table_appended_to(file: &str) -> Option<(&str, &str)> {
    let (folder, name) = file.split_at(file.rfind(is_separator)? + 1);
    let groups = name.strip_suffix(".cfd")?.split('-').map(str::len);
    let partitions = folder.split_inclusive(is_separator).rev().take_while(|it| it.contains('='));
    let (root, within) = folder.split_at(folder.len() - partitions.map(str::len).sum::<usize>());
    groups.eq([8, 4, 4, 4, 12]).then_some((if root.is_empty() { "./" } else { root }, within))
}

fn finished() -> SqlFailure {
    SqlFailure::invalid("the colfold file is finished already")
}

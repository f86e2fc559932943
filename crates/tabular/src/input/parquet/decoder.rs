//! Decodes a file by several readers in step, each with its share of the columns.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{Schema, SchemaRef};
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowGroups};
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use rayon::prelude::*;

use super::footer::{DAMAGED, ParquetFooter};
use super::mapping::LeafMapping;
use super::sizing::{self, Stretch};
use crate::error::Fault;
use crate::guard::guarded;
use crate::piece::{Piece, Pieces};

pub(super) struct ParquetDecoder {
    footer: ParquetFooter,
    mapping: LeafMapping,
    /// The columns to read, ascending.
    columns: Vec<usize>,
    batch_bytes: usize,
    /// The row groups that are yet to be opened.
    waiting: Range<usize>,
    rows_read: u64,
}

struct OpenStretch {
    stretch: Stretch,
    /// Of all the file's columns, as batches have them.
    schema: SchemaRef,
    /// Each reader with the columns it yields, in ascending order.
    readers: Vec<(ParquetRecordBatchReader, Vec<usize>)>,
}

impl ParquetDecoder {
    pub fn new(
        footer: ParquetFooter,
        schema: &SchemaRef,
        columns: &[usize],
        batch_bytes: usize,
    ) -> Result<Self, Fault> {
        Ok(Self {
            mapping: LeafMapping::new(&footer, schema)?,
            columns: columns.to_vec(),
            batch_bytes,
            waiting: 0..footer.groups().len(),
            rows_read: 0,
            footer,
        })
    }

    pub fn into_pieces(mut self) -> Pieces {
        let mut open = None;
        Box::new(std::iter::from_fn(move || self.next(&mut open).transpose()))
    }

    fn next(&mut self, current: &mut Option<OpenStretch>) -> Result<Option<Piece>, Fault> {
        loop {
            let mut open = match current.take() {
                Some(open) => open,
                None if self.waiting.is_empty() => return Ok(None),
                None => guarded(|| self.open_stretch()).map_err(|it| it.within(DAMAGED))?,
            };
            if let Some(batch) = self.next_of(&mut open)? {
                *current = Some(open);
                self.rows_read += batch.num_rows() as u64;
                let done = self.rows_read as f64 / self.footer.rows().max(1) as f64;
                return Ok(Some(Piece { batch, done }));
            }
            if self.rows_read < self.footer.rows_in(0..self.waiting.start) {
                let (read, rows) = (self.rows_read, self.footer.rows());
                return Err(Fault::new(format!("it has {read} of its {rows} rows")).within(DAMAGED));
            }
        }
    }

    fn open_stretch(&mut self) -> Result<OpenStretch, Fault> {
        // A batch from two row groups would lose the order and the unused values of a dictionary.
        let Range { start, end } = self.waiting;
        let end = if self.mapping.has_dictionary() { start + 1 } else { end };
        self.waiting.start = end;
        let leaves = self.mapping.leaves(&self.columns);
        let stretch = sizing::plan(&self.footer, start..end, &leaves, self.batch_bytes)?;
        let schema = self.mapping.roomy_schema(&stretch.viewed);
        let readers = self
            .share_columns()
            .into_iter()
            .map(|columns| Ok::<_, Fault>((self.reader(&stretch, &schema, &columns)?, columns)));
        Ok(OpenStretch { readers: readers.collect::<Result<_, _>>()?, stretch, schema })
    }

    fn reader(
        &self,
        stretch: &Stretch,
        schema: &Schema,
        columns: &[usize],
    ) -> Result<ParquetRecordBatchReader, Fault> {
        let levels = self.mapping.levels(schema, columns)?;
        let groups = StretchPages { footer: self.footer.clone(), groups: stretch.groups.clone() };
        let rows = stretch.batch_rows.min(groups.num_rows()).max(1);
        Ok(ParquetRecordBatchReader::try_new_with_row_groups(&levels, &groups, rows, None)?)
    }

    fn next_of(&self, open: &mut OpenStretch) -> Result<Option<RecordBatch>, Fault> {
        let OpenStretch { stretch, schema, readers } = open;
        let parts = readers.par_iter_mut().map(|(reader, columns)| {
            let part = guarded(|| Ok(reader.next().transpose()?))
                .map_err(|fault| self.blame(fault, stretch, schema, columns))?;
            let Some(part) = part else { return Ok(None) };
            let arrays = part.columns().iter().zip(columns.iter()).map(|(array, &column)| {
                Ok((column, guarded(|| self.mapping.restore(array, schema, column))?))
            });
            Ok(Some((part.num_rows(), arrays.collect::<Result<Vec<_>, Fault>>()?)))
        });
        let parts = parts.collect::<Result<Vec<_>, Fault>>()?;
        let Some(&(rows, _)) = parts.iter().flatten().next() else { return Ok(None) };
        if parts.iter().any(|part| part.as_ref().is_none_or(|(own, _)| *own != rows)) {
            return Err(Fault::new("its columns differ in length").within(DAMAGED));
        }
        let mut arrays: Vec<(usize, ArrayRef)> =
            parts.into_iter().flatten().flat_map(|(_, arrays)| arrays).collect();
        arrays.sort_unstable_by_key(|(column, _)| *column);
        let batch = RecordBatch::try_new_with_options(
            Arc::new(schema.project(&self.columns)?),
            arrays.into_iter().map(|(_, array)| array).collect(),
            &RecordBatchOptions::new().with_row_count(Some(rows)),
        );
        Ok(Some(batch.map_err(|cause| Fault::from(cause).within(DAMAGED))?))
    }

    /// Finds which of a reader's columns failed, and tells a valid file from a damaged one.
    fn blame(&self, fault: Fault, stretch: &Stretch, schema: &Schema, columns: &[usize]) -> Fault {
        let fails = |column: &&usize| {
            let read = || self.reader(stretch, schema, &[**column]);
            columns.len() == 1 || guarded(|| Ok(read()?.try_for_each(|it| it.map(drop))?)).is_err()
        };
        let Some(field) = columns.iter().find(fails).map(|&column| schema.field(column)) else {
            return fault.within(DAMAGED);
        };
        let (name, cause) = (field.name(), fault.to_string());
        if cause.contains("NYI") {
            let data_type = field.data_type();
            fault.within(&format!(
                "column {name:?} is {data_type} in a form that colfold can't read"
            ))
        } else if cause.to_ascii_lowercase().contains("utf-8") {
            fault.within(&format!("column {name:?} is declared as text, but has other bytes"))
        } else {
            fault.within(&format!("column {name:?}")).within(DAMAGED)
        }
    }

    /// Deals the columns out, largest first, to whichever reader has the least so far.
    fn share_columns(&self) -> Vec<Vec<usize>> {
        let group = &self.footer.groups()[self.waiting.start - 1];
        let size = |column: usize| {
            let leaves = self.mapping.leaves(&[column]).into_iter();
            leaves
                .map(|leaf| group.column(leaf).uncompressed_size() as u64)
                .fold(1, u64::saturating_add)
        };
        let mut columns: Vec<_> = self.columns.iter().map(|&it| (size(it), it)).collect();
        columns.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
        let count = columns.len().clamp(1, 4 * rayon::current_num_threads());
        let mut shares = vec![(0u64, Vec::new()); count];
        for (size, column) in columns {
            if let Some((load, columns)) = shares.iter_mut().min_by_key(|(load, _)| *load) {
                *load = load.saturating_add(size);
                columns.push(column);
            }
        }
        shares.iter_mut().for_each(|(_, columns)| columns.sort_unstable());
        shares.into_iter().map(|(_, columns)| columns).collect()
    }
}

/// The pages of some row groups, as the `parquet` crate asks for them.
#[derive(Clone)]
struct StretchPages {
    footer: ParquetFooter,
    groups: Range<usize>,
}

impl RowGroups for StretchPages {
    fn num_rows(&self) -> usize {
        self.footer.rows_in(self.groups.clone()) as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>, ParquetError> {
        Ok(Box::new(LeafPages(self.clone(), leaf)))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(self.footer.groups()[self.groups.clone()].iter())
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.footer.metadata
    }
}

struct LeafPages(StretchPages, usize);

impl Iterator for LeafPages {
    type Item = Result<Box<dyn PageReader>, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.groups.next().map(|group| self.0.footer.pages(group, self.1))
    }
}

impl PageIterator for LeafPages {}

//! What a scan asks of each segment and page.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, UInt64Array, new_null_array};
use arrow::datatypes::{Field, FieldRef, Schema, SchemaRef};
use arrow::error::ArrowError;
use colfold_format::types::check_fixed_size;

use super::Loss;
use super::output::{ScanColumn, ScanEntries};
use super::turns::longest_first;
use crate::cancel::Cancel;
use crate::filter::{Bound, Condition, Verdict};
use crate::part::PartRows;
use crate::selection::Selection;
use crate::storage::{Counters, PageReader, Place, SegmentReader};
use crate::targets::LeafId;
use crate::{Error, Result};

pub struct Request {
    /// That of the outputs.
    pub schema: SchemaRef,
    /// The column of row numbers that follows them, if there is one.
    pub number_field: Option<FieldRef>,
    pub outputs: Vec<ScanColumn>,
    pub leaves: Vec<LeafId>,
    pub condition: Condition,
    /// They ascend strictly.
    pub rows: Option<Vec<u64>>,
    pub row_range: Range<u64>,
    pub parts: PartRows,
    pub parallel: bool,
    pub salvage: bool,
    pub cancel: Cancel,
    pub counters: Arc<Counters>,
}

pub struct OpenSegment {
    pub reader: SegmentReader,
    pub filter: Bound,
    /// For each output.
    pub entries: Vec<ScanEntries>,
}

#[derive(Default)]
pub struct PageOutput {
    pub batches: Vec<RecordBatch>,
    /// The number in the table of each row, if rows or their numbers were asked for.
    pub rows: Vec<u64>,
    pub losses: Vec<Loss>,
}

pub fn needs_fewer_rows(error: &Error) -> bool {
    use ArrowError::{DictionaryKeyOverflowError, OffsetOverflowError, RunEndIndexOverflowError};
    matches!(
        error,
        Error::Arrow(
            DictionaryKeyOverflowError | RunEndIndexOverflowError | OffsetOverflowError(_)
        )
    )
}

impl Request {
    pub fn threads(&self) -> usize {
        if self.parallel { rayon::current_num_threads() } else { 1 }
    }

    /// About the bytes of a page's arrays, judged by its metadata.
    pub fn page_bytes(&self, segment: &OpenSegment, page: usize) -> usize {
        let (reader, rows) = (&segment.reader, segment.reader.place.rows_of(page));
        let bytes: usize = (0..self.leaves.len()).map(|slot| reader.slots[slot].bytes(page)).sum();
        let share = |wanted: &[u64]| bytes / (rows.end - rows.start) as usize * wanted.len();
        self.numbered(&rows).map_or(bytes, share)
    }

    /// The rows asked for by number that lie in this range.
    fn numbered(&self, range: &Range<u64>) -> Option<&[u64]> {
        let rows = self.rows.as_ref()?;
        Some(
            &rows[rows.partition_point(|&row| row < range.start)
                ..rows.partition_point(|&row| row < range.end)],
        )
    }

    /// The pages of a segment that have any of the rows asked for by number, range or part.
    pub fn pages_in_range(&self, place: &Place) -> VecDeque<usize> {
        let wanted = |&page: &usize| {
            let rows = place.rows_of(page);
            let overlaps = rows.start.max(self.row_range.start) < rows.end.min(self.row_range.end);
            overlaps
                && self.parts.overlap(&rows)
                && self.numbered(&rows).is_none_or(|rows| !rows.is_empty())
        };
        (0..place.segment().pages()).filter(wanted).collect()
    }

    /// Opens a segment, and lists the pages that may have rows to give.
    pub fn open(&self, place: Place) -> Result<(Option<Arc<OpenSegment>>, VecDeque<usize>)> {
        let mut pages = self.pages_in_range(&place);
        if pages.is_empty() {
            return Ok((None, pages));
        }
        let mut reader = SegmentReader::new(place, &self.leaves, self.counters.clone())?;
        reader.uses_indexes = !self.salvage;
        let filter = Bound::new(&self.condition, &reader)?;
        pages.retain(|&page| filter.judge(&reader, page) != Verdict::None);
        let entries = self.outputs.iter().map(|_| ScanEntries::default()).collect();
        Ok((Some(Arc::new(OpenSegment { reader, filter, entries })), pages))
    }

    /// The loss that an error means to a salvaging scan, or else the error.
    pub fn lose(
        &self,
        error: Error,
        output: Option<&ScanColumn>,
        rows: Range<u64>,
    ) -> Result<Loss> {
        match error {
            Error::Damaged { .. } if self.salvage => {
                let column = output.map(|output| output.field.name().clone());
                Ok(Loss { column, rows: Some(rows), cause: error.to_string() })
            }
            error => Err(error),
        }
    }

    pub fn decode(
        &self,
        segment: &OpenSegment,
        index: usize,
        by_column: bool,
    ) -> Result<PageOutput> {
        self.cancel.check()?;
        let page = PageReader::new(&segment.reader, index);
        let mut output = PageOutput::default();
        match self.select(segment, &page, &mut output.rows) {
            Ok(rows) if rows.count() == 0 => {}
            Ok(rows) => self.emit(segment, &page, &rows, by_column, &mut output)?,
            Err(error) => {
                output.losses.push(self.lose(error, None, segment.reader.place.rows_of(index))?)
            }
        }
        if self.number_field.is_some() {
            let mut numbers = output.rows.iter().copied();
            for batch in &mut output.batches {
                let own = UInt64Array::from_iter_values(numbers.by_ref().take(batch.num_rows()));
                let columns = batch.columns().iter().cloned().chain([Arc::new(own) as ArrayRef]);
                *batch =
                    RecordBatch::try_new(self.with_numbers(batch.schema()), columns.collect())?;
            }
        }
        Ok(output)
    }

    pub fn result_schema(&self) -> SchemaRef {
        self.with_numbers(self.schema.clone())
    }

    fn with_numbers(&self, schema: SchemaRef) -> SchemaRef {
        let Some(last) = &self.number_field else { return schema };
        let fields: Vec<_> = schema.fields().iter().chain([last]).cloned().collect();
        Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()))
    }

    /// The stored rows to give, in the order to give them.
    fn select(
        &self,
        segment: &OpenSegment,
        page: &PageReader,
        numbers: &mut Vec<u64>,
    ) -> Result<Selection> {
        let range = segment.reader.place.rows_of(page.index);
        let within = |row: u64| (row.clamp(range.start, range.end) - range.start) as usize;
        let wanted = match self.numbered(&range) {
            Some(rows) => Selection::Rows(rows.iter().map(|&row| within(row) as u32).collect()),
            None => Selection::range(
                within(self.row_range.start)..within(self.row_range.end),
                page.rows,
            ),
        };
        let passing = segment.filter.select(page)?;
        let needs_numbers = self.rows.is_some() || self.number_field.is_some();
        let order = if passing.count() > 0 && (!self.outputs.is_empty() || needs_numbers)
            || !matches!(wanted, Selection::All(_))
        {
            page.input_order()?
        } else {
            None
        };
        if order.is_none() && !needs_numbers {
            return Ok(passing.and(wanted, page.rows));
        }
        let passing = passing.into_words(page.rows);
        let mut rows = Vec::new();
        for &place in wanted.rows().iter() {
            let row = order.as_ref().map_or(place, |order| order[place as usize]);
            if passing[row as usize / 64] >> (row % 64) & 1 == 1 {
                rows.push(row);
                numbers.extend(needs_numbers.then_some(range.start + u64::from(place)));
            }
        }
        Ok(Selection::Rows(rows))
    }

    fn emit(
        &self,
        segment: &OpenSegment,
        page: &PageReader,
        rows: &Selection,
        by_column: bool,
        out: &mut PageOutput,
    ) -> Result<()> {
        let threads = if by_column { self.threads() } else { 1 };
        let outputs = Vec::from_iter(self.outputs.iter().zip(&segment.entries));
        let arrays = longest_first(
            &outputs,
            threads,
            |(output, _)| output.target.slots.iter().map(|&slot| page.work(slot)).sum(),
            |(output, entries)| output.array(page, rows, entries, threads),
        );
        let count = rows.count();
        if count > 1 && arrays.iter().any(|array| array.as_ref().is_err_and(needs_fewer_rows)) {
            page.keep_all();
            let rows = rows.rows();
            let mut halves =
                rows.chunks(count.div_ceil(2)).map(|half| Selection::Rows(half.to_vec()));
            return halves.try_for_each(|half| self.emit(segment, page, &half, false, out));
        }
        let mut columns = Vec::with_capacity(arrays.len());
        for (array, output) in arrays.into_iter().zip(&self.outputs) {
            columns.push(array.or_else(|error| {
                // Arrow refuses to assemble leaves only if they contradict each other.
                let error = match error {
                    Error::Arrow(cause) => Error::Damaged {
                        part: page.describe(output.target.slots[0]),
                        cause: format!("damaged: {cause}"),
                    },
                    error => error,
                };
                if check_fixed_size(output.field.data_type(), count).is_err() {
                    return Err(error);
                }
                let loss =
                    self.lose(error, Some(output), segment.reader.place.rows_of(page.index))?;
                if !out.losses.contains(&loss) {
                    out.losses.push(loss);
                }
                Ok::<_, Error>(new_null_array(output.field.data_type(), count))
            })?);
        }
        out.batches.push(self.batch(columns, count)?);
        Ok(())
    }

    pub fn batch(&self, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        let mut schema = self.schema.clone();
        if self.outputs.iter().any(ScanColumn::varies) {
            let fields = schema.fields().iter().zip(&columns);
            let fields = fields.map(|(field, array)| {
                Field::clone(field).with_data_type(array.data_type().clone())
            });
            schema = Arc::new(Schema::new_with_metadata(
                Vec::from_iter(fields),
                schema.metadata().clone(),
            ));
        }
        Ok(RecordBatch::try_new_with_options(schema, columns, &options)?)
    }
}

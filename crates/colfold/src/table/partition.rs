//! Brings the rows of each partition together, however many partitions there are.
//!
//! The rows go to one temporary colfold file that is sorted on their partition's number, and are
//! read back in order. That keeps to the memory budget, with one file open.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, UInt32Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int64Type, Schema, SchemaRef};
use arrow::row::{RowConverter, SortField};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use colfold_files::hive::PartitionKey;
use colfold_files::period;
use colfold_format::layout::period_numbering;
use colfold_format::unknown_column;

use crate::{
    Error, Options, Period, Plan, Profile, Reader, Result, Setting, WriteOptions, Writer, message,
};

/// The most bytes that file systems allow in a name.
const NAME_BYTES: usize = 255;

/// The keys as the user wrote them. A column whose name looks like `day(ts)` is still a column.
pub(super) fn parse_keys(texts: &[String], schema: &Schema) -> Vec<PartitionKey> {
    let parse = |text: &String| match schema.column_with_name(text) {
        Some(_) => PartitionKey { column: text.clone(), period: None },
        None => PartitionKey::parse(text),
    };
    texts.iter().map(parse).collect()
}

pub(super) struct PartitionSorter {
    /// Each with the number of its column.
    keys: Vec<(PartitionKey, usize)>,
    /// By the values of the keys, in Arrow's row format.
    numbers: HashMap<Box<[u8]>, u32>,
    /// Each partition's folders, such as `a=1/b=2/`, and its number of rows.
    partitions: Vec<(String, usize)>,
    /// The table's, with a last column for the partition's number.
    numbered: SchemaRef,
    writer: Writer<File>,
    path: PathBuf,
}

impl PartitionSorter {
    pub fn new(
        keys: &[PartitionKey],
        schema: &Schema,
        scratch: &Path,
        options: &Options,
    ) -> Result<Self> {
        let place = |(at, key): (usize, &PartitionKey)| match keys[..at].contains(key) {
            true => Err(unusable(key, "is given twice")),
            false => Ok((key.clone(), column_of(key, schema)?)),
        };
        let keys = keys.iter().enumerate().map(place).collect::<Result<_>>()?;
        let mut name = String::from("partition");
        while schema.column_with_name(&name).is_some() {
            name.push('_');
        }
        let plan = serde_json::json!({
            "colfold_plan": 1, "sort_key": [{ "column": name }], "row_order": "lex", "value_order": "natural",
        });
        let sorted =
            WriteOptions::new().profile(Profile::Fast).plan(Plan::from_json(&plan.to_string())?);
        let number = Arc::new(Field::new(name, DataType::UInt32, false));
        let fields: Vec<_> = schema.fields().iter().cloned().chain([number]).collect();
        let numbered = Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()));
        let path = scratch.join("partitions.tmp");
        let file = File::create(&path).map_err(Error::writing(&path))?;
        let writer = Writer::try_new(file, numbered.clone(), options.within_resources(sorted))?;
        Ok(Self { keys, numbers: HashMap::new(), partitions: Vec::new(), numbered, writer, path })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let value = |(key, column): &(PartitionKey, usize)| key_values(key, batch.column(*column));
        let values = self.keys.iter().map(value).collect::<Result<Vec<_>>>()?;
        let types = values.iter().map(|values| SortField::new(values.data_type().clone()));
        let rows = RowConverter::new(types.collect())?.convert_columns(&values)?;
        let mut numbers = Vec::with_capacity(batch.num_rows());
        for (row, spelled) in rows.iter().enumerate() {
            let number = match self.numbers.get(spelled.data()) {
                Some(number) => *number,
                None => {
                    let folders = self
                        .keys
                        .iter()
                        .zip(&values)
                        .map(|((key, _), values)| folder(key, values, row));
                    self.partitions.push((folders.collect::<Result<_>>()?, 0));
                    *self
                        .numbers
                        .entry(spelled.data().into())
                        .or_insert(self.partitions.len() as u32 - 1)
                }
            };
            self.partitions[number as usize].1 += 1;
            numbers.push(number);
        }
        let columns = [batch.columns(), &[Arc::new(UInt32Array::from(numbers))]].concat();
        self.writer.write(&RecordBatch::try_new(self.numbered.clone(), columns)?)
    }

    /// Hands `visit` the rows of each partition in input order: its folders, a batch of the first
    /// `columns` columns, and whether that is its last. Without any rows, the partition of nulls gets
    /// an empty batch, so that the table has a file whose place tells its keys.
    pub fn drain(
        self,
        columns: usize,
        mut visit: impl FnMut(&str, RecordBatch, bool) -> Result<()>,
    ) -> Result<()> {
        let columns = Vec::from_iter(0..columns);
        if self.partitions.is_empty() {
            let nulls: String = self.keys.iter().map(|(key, _)| key.folder(None) + "/").collect();
            return visit(&nulls, RecordBatch::new_empty(self.numbered).project(&columns)?, true);
        }
        self.writer.close()?;
        let mut batches = Reader::open(&self.path)?.scan().column_indices(columns).build()?;
        let mut rest = RecordBatch::new_empty(self.numbered);
        for (folders, mut wanted) in self.partitions {
            while wanted > 0 {
                if rest.num_rows() == 0 {
                    let short =
                        || Error::writing(&self.path)(std::io::ErrorKind::UnexpectedEof.into());
                    rest = batches.next().ok_or_else(short)??;
                }
                let taken = wanted.min(rest.num_rows());
                wanted -= taken;
                visit(&folders, rest.slice(0, taken), wanted == 0)?;
                rest = rest.slice(taken, rest.num_rows() - taken);
            }
        }
        Ok(())
    }
}

/// The number of the key's column, which must be of a type that a folder's name can spell.
pub(super) fn column_of(key: &PartitionKey, schema: &Schema) -> Result<usize> {
    let names = schema.fields().iter().map(|field| field.name().as_str());
    let (column, field) =
        schema.column_with_name(&key.column).ok_or_else(|| unknown_column(&key.column, names))?;
    let own = field.data_type();
    let values = if let DataType::Dictionary(_, values) = own { values } else { own };
    let (fits, takes) = match key.period {
        Some(Period::Hour | Period::Minute) => {
            (matches!(own, DataType::Timestamp(..)), "timestamps")
        }
        Some(period) => (period_numbering(period, own).is_some(), "dates or timestamps"),
        None => {
            let is_span = matches!(values, DataType::Duration(_) | DataType::Interval(_));
            let is_plain = values.is_primitive()
                || values.is_string()
                || values.is_null()
                || *values == DataType::Boolean;
            (is_plain && !is_span, "text, numbers, booleans, dates or times")
        }
    };
    match fits {
        _ if key.column.is_empty() => Err(unusable(key, "is a column without a name")),
        true => Ok(column),
        false => Err(unusable(key, &format!("needs {takes}, and the column is {own}"))),
    }
}

fn unusable(key: &PartitionKey, cause: &str) -> Error {
    Error::Options(message![Setting::new("partition_by").to(key.to_string()), format!(" {cause}")])
}

/// The column's values, or the numbers of their periods.
pub(super) fn key_values(key: &PartitionKey, column: &ArrayRef) -> Result<ArrayRef> {
    if let DataType::Dictionary(_, values) = column.data_type() {
        return Ok(cast(column, values)?);
    }
    Ok(match key.period.and_then(|period| period_numbering(period, column.data_type())) {
        Some(number) => Arc::new(
            cast(column, &DataType::Int64)?
                .as_primitive::<Int64Type>()
                .unary::<_, Int64Type>(number),
        ),
        None => column.clone(),
    })
}

/// The folder, with its `/`, for one row of [`key_values`].
pub(super) fn folder(key: &PartitionKey, values: &ArrayRef, row: usize) -> Result<String> {
    let refused = |cause: String| {
        let column = &key.column;
        Error::Refused(
            format!("a value of the column {column:?} can't name a partition's folder: {cause}")
                .into(),
        )
    };
    let text = match key.period {
        _ if values.is_null(row) || values.data_type().is_null() => None,
        Some(period) => Some(period::label(period, values.as_primitive::<Int64Type>().value(row))),
        None => {
            let format = FormatOptions::new().with_display_error(false);
            let text = ArrayFormatter::try_new(values, &format)?.value(row).try_to_string();
            Some(text.map_err(|cause| refused(cause.to_string()))?)
        }
    };
    match key.folder(text.as_deref()) {
        name if name.len() > NAME_BYTES => Err(refused(format!(
            "it would take {} bytes, and a name has at most {NAME_BYTES}",
            name.len()
        ))),
        name => Ok(name + "/"),
    }
}

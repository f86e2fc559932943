//! Arrow types that Parquet lacks, as the nearest ones that it has.
//!
//! Left alone, a timestamp in seconds would be stored as a bare integer, which is all that a
//! reader other than Arrow's would see.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, FieldRef, IntervalUnit, Schema, SchemaRef, TimeUnit};
use colfold_format::{Setting, message};

use crate::error::{Error, Fault, Result};

/// The schema as it is stored, or an error that names a column which Parquet can't hold.
pub fn schema(schema: &Schema) -> Result<SchemaRef> {
    if schema.fields().is_empty() {
        return Err(Error::Refused("Parquet cannot hold rows without columns".into()));
    }
    for field in schema.fields() {
        let unfit = |part: &DataType| match part {
            DataType::Union(..) => true,
            DataType::Struct(fields) => fields.is_empty(),
            DataType::Interval(unit) => *unit == IntervalUnit::MonthDayNano,
            DataType::FixedSizeBinary(width) => *width == 0,
            _ => false,
        };
        if holds(field.data_type(), &unfit) {
            return Err(Error::Refused(message![
                format!(
                    "column {:?} is {}, which Parquet has no type for; leave it out with ",
                    field.name(),
                    field.data_type()
                ),
                Setting::new("columns")
            ]));
        }
    }
    let fields: Vec<FieldRef> = schema.fields().iter().map(stored_field).collect();
    Ok(Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone())))
}

/// As [`schema`], but a column keeps its type unless other readers would take it for integers, or
/// the order of its rows for that of its dictionary.
pub(crate) fn schema_for_scans(given: &Schema) -> Result<SchemaRef> {
    use DataType::{Date64, Time32, Timestamp};
    let is_bare = |part: &DataType| {
        matches!(part, Timestamp(TimeUnit::Second, _) | Time32(TimeUnit::Second) | Date64)
    };
    let stored = schema(given)?;
    let pairs = given.fields().iter().zip(stored.fields());
    let misleads = |field: &FieldRef| {
        let alone = Schema::new([field.clone()]);
        let is_ordered = |part: &&Field| part.dict_is_ordered() == Some(true);
        holds(field.data_type(), &is_bare) || alone.flattened_fields().iter().any(is_ordered)
    };
    let fields = pairs.map(|(own, stored)| if misleads(own) { stored } else { own });
    let fields: Vec<FieldRef> = fields.cloned().collect();
    Ok(Arc::new(Schema::new_with_metadata(fields, given.metadata().clone())))
}

/// `batch` with the types of `schema`, which came from [`schema`].
pub fn batch(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let columns = batch.columns().iter().zip(schema.fields()).map(|(array, field)| {
        convert(array, field.data_type()).map_err(|cause| {
            Error::Refused(format!("Parquet cannot hold column {:?}: {cause}", field.name()).into())
        })
    });
    RecordBatch::try_new(schema.clone(), columns.collect::<Result<_>>()?)
        .map_err(|cause| Error::Refused(cause.to_string().into()))
}

fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Fault> {
    let from = array.data_type();
    if from == to {
        return Ok(array.clone());
    }
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    let converted = cast_with_options(array, to, &strict)?;
    let may_round = holds(from, &|part| *part == DataType::Date64);
    if may_round && &cast_with_options(&converted, from, &strict)? != array {
        return Err(Fault::new("a date in it has a time of day"));
    }
    Ok(converted)
}

/// An ordered dictionary loses that flag, as Parquet lists values in the order of the rows.
fn stored_field(field: &FieldRef) -> FieldRef {
    let stored = Field::new(field.name(), stored_type(field.data_type()), field.is_nullable());
    Arc::new(stored.with_metadata(field.metadata().clone()))
}

fn stored_type(data_type: &DataType) -> DataType {
    use DataType::*;
    match data_type {
        Timestamp(TimeUnit::Second, zone) => Timestamp(TimeUnit::Millisecond, zone.clone()),
        Time32(TimeUnit::Second) => Time32(TimeUnit::Millisecond),
        Date64 => Date32,
        // Rows from batches with different dictionaries meet in one, which narrow keys may not
        // be able to number.
        Dictionary(_, values) => match stored_type(values) {
            text @ (Utf8 | LargeUtf8 | Binary | LargeBinary) => {
                Dictionary(Box::new(Int32), Box::new(text))
            }
            other => other,
        },
        RunEndEncoded(_, values) => stored_type(values.data_type()),
        Struct(fields) => Struct(fields.iter().map(stored_field).collect()),
        List(item) | ListView(item) => List(stored_field(item)),
        LargeList(item) | LargeListView(item) => LargeList(stored_field(item)),
        FixedSizeList(item, length) => FixedSizeList(stored_field(item), *length),
        Map(entries, sorted) => Map(stored_field(entries), *sorted),
        other => other.clone(),
    }
}

/// Whether the type is a dictionary, or has one within it.
pub fn holds_dictionary(data_type: &DataType) -> bool {
    holds(data_type, &|part| matches!(part, DataType::Dictionary(..)))
}

/// Whether `wanted` is true of the type, or of any type within it.
fn holds(data_type: &DataType, wanted: &dyn Fn(&DataType) -> bool) -> bool {
    use DataType::*;
    wanted(data_type)
        || match data_type {
            Dictionary(_, values) => holds(values, wanted),
            Struct(fields) => fields.iter().any(|field| holds(field.data_type(), wanted)),
            List(item)
            | LargeList(item)
            | ListView(item)
            | LargeListView(item)
            | FixedSizeList(item, _)
            | Map(item, _)
            | RunEndEncoded(_, item) => holds(item.data_type(), wanted),
            _ => false,
        }
}

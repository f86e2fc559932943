//! Arrow types that Parquet lacks, as the nearest ones that it has.
//!
//! Left alone, a timestamp in seconds would be stored as a bare integer, which is all that a
//! reader other than Arrow's would see.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch};
use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, SchemaRef, TimeUnit};
use colfold_format::types::logical_type;
use colfold_format::{Setting, message};

use crate::error::{Error, Fault, Result};
use crate::types::infinity;
use crate::types::nested::{children, convert_batch, convert_leaves, map_fields, strict_cast};

/// The schema as it is stored, or an error that names a column which Parquet can't hold.
pub(super) fn with_wide_keys(schema: &Schema) -> Result<SchemaRef, Fault> {
    with_keys(schema, |_| DataType::Int32)
}

/// As [`with_wide_keys`], with what `keys` makes of each dictionary's type of keys.
pub(super) fn with_keys(
    schema: &Schema,
    keys: impl Fn(&DataType) -> DataType,
) -> Result<SchemaRef, Fault> {
    if schema.fields().is_empty() {
        return Err(Fault::new("Parquet cannot hold rows without columns"));
    }
    if let Some(field) = schema.fields().iter().find(|field| is_unfit(field.data_type())) {
        let (name, data_type) = (field.name(), field.data_type());
        return Err(Fault::new(message![
            format!("column {name:?} is {data_type}, which Parquet has no type for; "),
            "write an .arrow file, or leave it out with ",
            Setting::new("columns")
        ]));
    }
    let fields = stored_fields(schema.fields(), &keys);
    Ok(Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone())))
}

/// `batch` with the types of `schema`, which is a [stored one](super::ParquetSettings::stored_schema).
pub fn stored_batch(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    convert(batch, schema).map_err(refused)
}

pub(super) fn convert(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch, Fault> {
    convert_batch(batch, schema, &mut convert_leaf)
}

pub(super) fn refused(fault: Fault) -> Error {
    match fault {
        Fault::Io(cause) => Error::of_sink(cause),
        Fault::Cancelled => Error::Cancelled,
        Fault::Invalid { message, .. } => {
            Error::Refused(message!["cannot write Parquet: ", message])
        }
    }
}

fn is_unfit(data_type: &DataType) -> bool {
    use DataType::*;
    match logical_type(data_type) {
        Union(..) | FixedSizeBinary(0) => true,
        Struct(fields) if fields.is_empty() => true,
        Decimal32(digits, scale)
        | Decimal64(digits, scale)
        | Decimal128(digits, scale)
        | Decimal256(digits, scale) => !(0..=i16::from(*digits)).contains(&i16::from(*scale)),
        other => children(other).into_iter().flatten().any(|it| is_unfit(it.data_type())),
    }
}

fn stored_fields(fields: &[FieldRef], keys: &dyn Fn(&DataType) -> DataType) -> Fields {
    use DataType::*;
    map_fields(fields, &mut |field, _| {
        let data_type = match field.data_type() {
            Timestamp(TimeUnit::Second, zone) => Timestamp(TimeUnit::Millisecond, zone.clone()),
            Time32(TimeUnit::Second) => Time32(TimeUnit::Millisecond),
            Date64 => Date32,
            Dictionary(own, values) if values.is_string() || values.is_binary() => {
                Dictionary(Box::new(keys(own)), values.clone())
            }
            encoded @ (Dictionary(..) | RunEndEncoded(..)) => {
                // Its values may be null though the field isn't.
                let is_nullable = field.is_nullable()
                    || matches!(encoded, RunEndEncoded(_, values) if values.is_nullable());
                let plain = Field::new(field.name(), logical_type(encoded).clone(), is_nullable);
                let plain = plain.with_metadata(field.metadata().clone());
                return Field::clone(&stored_fields(&[Arc::new(plain)], keys)[0]);
            }
            ListView(item) => List(item.clone()),
            LargeListView(item) => LargeList(item.clone()),
            _ => return field,
        };
        field.with_data_type(data_type)
    })
}

fn convert_leaf(array: &ArrayRef, field: &Field) -> Result<ArrayRef, Fault> {
    let (from, to) = (array.data_type(), field.data_type());
    if from == to {
        return Ok(array.clone());
    }
    if logical_type(from) != from && !matches!(to, DataType::Dictionary(..)) {
        return convert_leaves(&strict_cast(array, logical_type(from))?, field, &mut convert_leaf);
    }
    let converted = infinity::preserved(array, to, |finite| strict_cast(finite, to))?;
    if *from == DataType::Date64 && &strict_cast(&converted, from)? != array {
        return Err(Fault::new("a date in it has a time of day"));
    }
    Ok(converted)
}

//! The 96-bit timestamps of Spark, Hive and Impala.
//!
//! The `parquet` crate reads them as 64 bits of nanoseconds, which reach from 1677 to 2262. A date
//! outside those years, such as the usual 9999-12-31, would wrap around to another one.

use std::sync::Arc;

use arrow::datatypes::{DataType, FieldRef, Fields, Schema, SchemaRef, TimeUnit};
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::basic::Type;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int96Type;
use parquet::file::serialized_reader::SerializedPageReader;

use super::DAMAGED;
use crate::error::Fault;
use crate::guard::guarded;
use crate::input::stored::Window;
use crate::limits::MAX_BATCH_ROWS;

/// The file's schema, with microseconds for the timestamps that nanoseconds can't hold.
pub(super) fn fitting_schema(
    file: &Window,
    metadata: &ArrowReaderMetadata,
    notes: &mut Vec<String>,
) -> Result<SchemaRef, Fault> {
    let mut far_leaves = Vec::new();
    for (leaf, column) in metadata.parquet_schema().columns().iter().enumerate() {
        let needs = match column.physical_type() {
            Type::INT96 => guarded(|| survey(file, metadata, leaf)),
            _ => Ok(Needs::default()),
        };
        let Needs { range, nanoseconds } = needs.map_err(|fault| fault.within(DAMAGED))?;
        if range {
            let name = column.path().string();
            if nanoseconds {
                return Err(Fault::new(format!(
                    "column {name:?} has both nanoseconds and dates outside 1677 to 2262, which \
                     no timestamp type holds together; write it again in microseconds"
                )));
            }
            notes.push(format!(
                "column {name:?} has dates outside 1677 to 2262, so it is read in microseconds"
            ));
        }
        far_leaves.push(range);
    }
    let schema = metadata.schema();
    if !far_leaves.contains(&true) {
        return Ok(schema.clone());
    }
    let mut far_leaves = far_leaves.into_iter();
    let fields: Fields = schema.fields().iter().map(|it| fitted(it, &mut far_leaves)).collect();
    Ok(Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone())))
}

/// What a column's values ask of their type.
#[derive(Default)]
struct Needs {
    range: bool,
    nanoseconds: bool,
}

fn survey(file: &Window, metadata: &ArrowReaderMetadata, leaf: usize) -> Result<Needs, Fault> {
    let mut needs = Needs::default();
    for group in metadata.metadata().row_groups() {
        let (chunk, rows) = (group.column(leaf), group.num_rows() as usize);
        let pages = SerializedPageReader::new(Arc::new(file.clone()), chunk, rows, None)?;
        let mut reader =
            ColumnReaderImpl::<Int96Type>::new(chunk.column_descr_ptr(), Box::new(pages));
        loop {
            let (mut definitions, mut repetitions, mut values) = Default::default();
            let (_, _, levels) = reader.read_records(
                MAX_BATCH_ROWS,
                Some(&mut definitions),
                Some(&mut repetitions),
                &mut values,
            )?;
            if levels == 0 {
                break;
            }
            for value in values {
                needs.range |= (value.to_nanos() / 1000).abs_diff(value.to_micros()) > 1;
                needs.nanoseconds |= value.to_nanos() != value.to_micros().wrapping_mul(1000);
            }
        }
    }
    Ok(needs)
}

/// Takes one of `far_leaves` for each leaf of `field`, in Parquet's order.
fn fitted(field: &FieldRef, far_leaves: &mut dyn Iterator<Item = bool>) -> FieldRef {
    use DataType::*;
    let mut data_type = field.data_type().clone();
    match &mut data_type {
        Struct(fields) => *fields = fields.iter().map(|it| fitted(it, far_leaves)).collect(),
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _)
        | Map(item, _) => *item = fitted(item, far_leaves),
        leaf => {
            if let (Some(true), Timestamp(unit @ TimeUnit::Nanosecond, _)) =
                (far_leaves.next(), leaf)
            {
                *unit = TimeUnit::Microsecond;
            }
        }
    }
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

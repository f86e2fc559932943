//! Gives appended rows their table's types and order of columns, or refuses them.

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, make_array, new_null_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, FieldRef, Schema};

use super::shape::{TableShape, places};
use crate::{Reader, Result, widened};

pub(super) struct ColumnCaster {
    /// The table's shape after the append.
    pub joined: TableShape,
    /// For each of its columns, the place of that column in the new rows.
    sources: Vec<usize>,
}

impl ColumnCaster {
    /// For rows of the shape `new`, and a table of the shape `old` that `open` opens.
    pub fn new(
        old: &TableShape,
        new: &TableShape,
        open: impl Fn() -> Result<Reader>,
    ) -> Result<ColumnCaster> {
        // A CSV column without any values is read as text, so text is judged by its values.
        let (ours, theirs) = (old.schema.fields(), new.schema.fields());
        let untyped = theirs.iter().zip(places(theirs, ours)).map(|(field, place)| {
            match place.is_some_and(|place| is_misfit_text(field.data_type(), &ours[place])) {
                true => Field::new(field.name(), DataType::Null, true).into(),
                false => field.clone(),
            }
        });
        let schema = Schema::new_with_metadata(
            Vec::<FieldRef>::from_iter(untyped),
            new.schema.metadata().clone(),
        );
        let joined = old.joined(&TableShape { schema: schema.into(), ..new.clone() })?;
        let fields = joined.schema.fields();
        let source = |(field, place): (&FieldRef, Option<usize>)| {
            place.ok_or_else(|| {
                old.refusal(format!("the new rows lack its column {:?}", field.name()))
            })
        };
        let sources =
            fields.iter().zip(places(fields, theirs)).map(source).collect::<Result<_>>()?;

        // Only times can be too large for a wider type, whose unit is finer.
        for (column, (field, wider)) in ours.iter().zip(fields).enumerate() {
            let (name, from, to) = (field.name(), field.data_type(), wider.data_type());
            let may_hold_times = to.is_temporal() || !to.is_primitive() && !to.is_string();
            if from != to && !from.is_null() && may_hold_times {
                for batch in open()?.scan().column_indices([column]).build()? {
                    check_times(batch?.column(0), to).map_err(|cause| {
                        old.refusal(format!("its column {name:?} doesn't fit in {to}: {cause}"))
                    })?;
                }
            }
        }
        Ok(ColumnCaster { joined, sources })
    }

    pub fn cast(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let cast = |(field, &source): (&FieldRef, &usize)| {
            let (column, name, to) = (batch.column(source), field.name(), field.data_type());
            match is_misfit_text(column.data_type(), field) {
                true if column.null_count() == column.len() => Ok(new_null_array(to, column.len())),
                true => Err(self.joined.mismatch(field, batch.schema_ref().field(source))),
                false => cast_exactly(column, to).map_err(|cause| {
                    let misfit = format!("column {name:?} of the new rows doesn't fit in {to}");
                    self.joined.refusal(format!("{misfit}: {cause}"))
                }),
            }
        };
        let schema = &self.joined.schema;
        let columns = schema.fields().iter().zip(&self.sources).map(cast).collect::<Result<_>>()?;
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(schema.clone(), columns, &rows)?)
    }
}

fn is_misfit_text(new: &DataType, column: &Field) -> bool {
    new.is_string() && widened(column.data_type(), new).is_none()
}

fn cast_exactly(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    Ok(cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })?)
}

/// Fails if a time in `array`, at any depth, is beyond the range of its type in `to`.
fn check_times(array: &ArrayRef, to: &DataType) -> Result<()> {
    let children: Vec<&DataType> = match to {
        _ if array.data_type().is_null() => return Ok(()),
        DataType::Struct(fields) => fields.iter().map(|field| field.data_type()).collect(),
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _) => {
            vec![item.data_type()]
        }
        _ => return cast_exactly(array, to).map(drop),
    };
    let data = array.to_data();
    data.child_data()
        .iter()
        .zip(children)
        .try_for_each(|(child, to)| check_times(&make_array(child.clone()), to))
}

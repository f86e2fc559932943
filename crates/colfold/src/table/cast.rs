//! Gives appended rows their table's types and order of columns, or refuses them.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, RecordBatchOptions, new_null_array};
use arrow::datatypes::{DataType, Field, FieldRef, Schema};
use colfold_format::metadata::pandas;

use super::exact::{cast_exactly, check_times, fitted};
use super::shape::{TableShape, places};
use crate::{Reader, Result, message, widened};

pub(super) struct ColumnCaster {
    /// The table's shape after the append.
    pub joined: TableShape,
    /// For each of its columns, the place of that column in the new rows. Only the labels of a
    /// pandas index may have none, and are then the rows' numbers, as pandas has them.
    sources: Vec<Option<usize>>,
    rows: i64,
}

impl ColumnCaster {
    /// For rows of the shape `new`, and a table of the shape `old` that `open` opens.
    pub fn new(
        old: &TableShape,
        new: &TableShape,
        open: impl Fn() -> Result<Reader>,
    ) -> Result<ColumnCaster> {
        let (ours, theirs) = (old.schema.fields(), new.schema.fields());
        let frame = pandas::of(&new.schema);
        let labels = frame.iter().flat_map(pandas::index_columns);
        if labels.clone().any(|name| name == pandas::UNNAMED_INDEX && ours.find(name).is_none()) {
            return Err(old.refusal(
                "its rows have no labels, and the new frame's index has; drop them with \
                 reset_index(drop=True), or keep them as a column with reset_index()",
            ));
        }
        let is_numbered = labels.count() == 0;
        // A column that has nothing but nulls fits any other, so it too is judged by its values.
        let untyped = theirs.iter().zip(places(theirs, ours)).map(|(field, place)| match place {
            Some(place) if is_misfit(field.data_type(), &ours[place]) => {
                Field::new(field.name(), DataType::Null, true).into()
            }
            Some(place) => {
                let data_type = fitted(field.data_type(), ours[place].data_type());
                Field::clone(field).with_data_type(data_type).into()
            }
            None => field.clone(),
        });
        let schema = Schema::new_with_metadata(
            Vec::<FieldRef>::from_iter(untyped),
            new.schema.metadata().clone(),
        );
        let joined = old.joined(&TableShape { schema: schema.into(), ..new.clone() })?;
        let fields = joined.schema.fields();
        let source = |(field, place): (&FieldRef, Option<usize>)| {
            let (name, is_whole) = (field.name(), field.data_type().is_integer());
            match place.is_some() || is_numbered && is_whole && name == pandas::UNNAMED_INDEX {
                true => Ok(place),
                false => Err(old.refusal(format!("the new rows lack its column {name:?}"))),
            }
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
        Ok(ColumnCaster { joined, sources, rows: 0 })
    }

    pub fn cast(&mut self, batch: &RecordBatch) -> Result<RecordBatch> {
        let numbers = self.rows..self.rows + batch.num_rows() as i64;
        self.rows = numbers.end;
        let cast = |(field, &source): (&FieldRef, &Option<usize>)| {
            let Some(source) = source else {
                let numbers: ArrayRef = Arc::new(Int64Array::from_iter_values(numbers.clone()));
                return cast_exactly(&numbers, field.data_type());
            };
            let (column, name, to) = (batch.column(source), field.name(), field.data_type());
            match is_misfit(column.data_type(), field) {
                true if column.logical_null_count() == column.len() => {
                    Ok(new_null_array(to, column.len()))
                }
                true => Err(self.joined.mismatch(field, batch.schema_ref().field(source))),
                false => cast_exactly(column, to).map_err(|cause| {
                    let misfit = format!("column {name:?} of the new rows doesn't fit in {to}");
                    let remedy = (!to.is_nested()).then(|| TableShape::how_to_retype(name));
                    let cause = message![format!("{misfit}: {cause}")];
                    self.joined.refusal(remedy.into_iter().fold(cause, |all, it| message![all, it]))
                }),
            }
        };
        let schema = &self.joined.schema;
        let columns = schema.fields().iter().zip(&self.sources).map(cast).collect::<Result<_>>()?;
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(schema.clone(), columns, &rows)?)
    }
}

fn is_misfit(new: &DataType, column: &Field) -> bool {
    widened(column.data_type(), &fitted(new, column.data_type())).is_none()
}

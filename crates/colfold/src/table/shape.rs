//! A table's columns and partitions, and which new rows fit them.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, make_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, Fields, Schema, SchemaRef};
use colfold_files::hive::{self, PartitionKey};
use colfold_store::internal::{TableFile, open_stored, schema_models};

use crate::{Error, Message, Reader, Result, Setting, message, widened};

/// What the files of one table must agree on.
#[derive(Clone, Debug)]
pub(super) struct TableShape {
    /// The table's folder, for messages.
    pub name: PathBuf,
    /// The columns that its files store.
    pub schema: SchemaRef,
    pub keys: Vec<PartitionKey>,
}

impl TableShape {
    /// The shape of the table that has these files, if it has any.
    pub fn of(name: &Path, files: &[(String, TableFile)]) -> Result<Option<TableShape>> {
        let keys = |file: &str| -> Vec<_> {
            hive::levels(file.rsplit_once('/').unwrap_or_default().0.as_ref())
                .map(|(key, _)| key)
                .collect()
        };
        let deepest = files.iter().max_by_key(|(file, _)| file.matches('/').count());
        let Some((deepest, _)) = deepest else { return Ok(None) };
        let schema = open_stored(&schema_models(files.iter().map(|(_, file)| file)))?.schema()?;
        Ok(Some(TableShape { name: name.into(), schema, keys: keys(deepest) }))
    }

    /// The shape of a table with the rows of both, in which either may lack columns.
    pub fn joined(&self, new: &TableShape) -> Result<TableShape> {
        if self.keys != new.keys {
            let spelled = |keys: &[PartitionKey]| match keys {
                [] => "nothing".into(),
                _ => keys.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "),
            };
            let (ours, theirs) = (spelled(&self.keys), spelled(&new.keys));
            let cause = format!("it is partitioned by {ours}, and not by {theirs}; leave out ");
            return Err(self.refusal(message![cause, Setting::new("partition_by")]));
        }
        let mut fields = Vec::new();
        let (ours, theirs) = (self.schema.fields(), new.schema.fields());
        for (field, place) in ours.iter().zip(places(ours, theirs)) {
            fields.push(match place {
                Some(place) => self.joined_field(field, &theirs[place])?,
                None => Field::clone(field).with_nullable(true),
            });
        }
        let added = theirs.iter().zip(places(theirs, ours)).filter(|(_, place)| place.is_none());
        fields.extend(added.map(|(field, _)| Field::clone(field).with_nullable(true)));
        let unstored = self.unstored_keys(&new.schema);
        fields.sort_by_key(|field| unstored.contains(&field.name()));
        let schema = Schema::new_with_metadata(fields, new.schema.metadata().clone());
        Ok(TableShape { schema: schema.into(), ..self.clone() })
    }

    /// The columns of `schema` that this table has only in its folders' names, as Spark writes it.
    /// They come last in a joined shape.
    pub fn unstored_keys<'a>(&self, schema: &'a Schema) -> Vec<&'a String> {
        let is_key =
            |name: &String| self.keys.iter().any(|key| key.column == *name && key.period.is_none());
        let names = schema.fields().iter().map(|field| field.name());
        names.filter(|name| is_key(name) && self.schema.column_with_name(name).is_none()).collect()
    }

    fn joined_field(&self, old: &Field, new: &Field) -> Result<Field> {
        let has_type = |field: &&Field| !field.data_type().is_null();
        let typed: Vec<&Field> = [old, new].into_iter().filter(has_type).collect();
        let means_the_same = typed
            .windows(2)
            .all(|two| two[0].extension_type_name() == two[1].extension_type_name());
        let Some(data_type) = widened(old.data_type(), new.data_type()).filter(|_| means_the_same)
        else {
            let kind = |field: &Field| {
                field
                    .extension_type_name()
                    .map_or_else(|| field.data_type().to_string(), Into::into)
            };
            let (name, old, new) = (old.name(), kind(old), kind(new));
            return Err(self.refusal(format!(
                "column {name:?} is {old} in the table but {new} in the new rows, and no type holds both exactly"
            )));
        };
        let is_nullable = old.is_nullable() || new.is_nullable() || typed.len() < 2;
        Ok(Field::clone(typed.first().unwrap_or(&old))
            .with_data_type(data_type)
            .with_nullable(is_nullable))
    }

    /// The shape after an append of rows of the shape `new`, and what casts them to it.
    pub fn appended(
        &self,
        new: &TableShape,
        table: impl Fn() -> Result<Reader>,
    ) -> Result<(TableShape, ColumnCaster)> {
        let joined = self.joined(new)?;
        let mut sources = Vec::new();
        for (field, place) in
            joined.schema.fields().iter().zip(places(joined.schema.fields(), new.schema.fields()))
        {
            let missing =
                || self.refusal(format!("the new rows lack its column {:?}", field.name()));
            sources.push(place.ok_or_else(missing)?);
        }
        // Only times can be too large for a wider type, whose unit is finer.
        for (column, (old, new)) in
            self.schema.fields().iter().zip(joined.schema.fields()).enumerate()
        {
            let (from, to) = (old.data_type(), new.data_type());
            if from != to
                && !from.is_null()
                && (to.is_temporal() || !to.is_primitive() && !to.is_string())
            {
                for batch in table()?.scan().column_indices([column]).build()? {
                    check_times(batch?.column(0), to).map_err(|cause| {
                        self.refusal(format!(
                            "its column {:?} has a value that {to} can't hold: {cause}",
                            old.name()
                        ))
                    })?;
                }
            }
        }
        Ok((joined.clone(), ColumnCaster { table: joined, sources }))
    }

    fn refusal(&self, cause: impl Into<Message>) -> Error {
        Error::Refused(message![
            format!("cannot append to {}: ", self.name.display()),
            cause.into()
        ])
    }
}

/// Gives new rows the table's types, and its order of columns.
pub(super) struct ColumnCaster {
    table: TableShape,
    /// For each of the table's columns, its place among the new rows'.
    sources: Vec<usize>,
}

impl ColumnCaster {
    pub fn cast(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let batch = batch.project(&self.sources)?;
        let cast = |(field, column): (&Arc<Field>, &ArrayRef)| {
            let (name, to) = (field.name(), field.data_type());
            cast_exactly(column, to).map_err(|cause| {
                self.table.refusal(format!(
                    "column {name:?} of the new rows can't be stored as {to}: {cause}"
                ))
            })
        };
        let schema = self.table.schema.clone();
        let columns =
            schema.fields().iter().zip(batch.columns()).map(cast).collect::<Result<_>>()?;
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(schema, columns, &rows)?)
    }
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

/// For each of `wanted`, its place in `among`. Of several with one name, the first goes with the
/// first, and so on.
fn places(wanted: &Fields, among: &Fields) -> Vec<Option<usize>> {
    let mut by_name: HashMap<&String, VecDeque<usize>> = HashMap::new();
    for (place, field) in among.iter().enumerate() {
        by_name.entry(field.name()).or_default().push_back(place);
    }
    wanted.iter().map(|field| by_name.get_mut(field.name())?.pop_front()).collect()
}

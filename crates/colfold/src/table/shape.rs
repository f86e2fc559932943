//! A table's columns and partitions, and which new rows fit them.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};

use arrow::datatypes::{Field, Fields, Schema, SchemaRef};
use colfold_files::hive::{self, PartitionKey};
use colfold_store::internal::{TableFile, open_stored, schema_models};

use crate::{Error, Message, Result, Setting, message, widened};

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
        let data_type = widened(old.data_type(), new.data_type()).filter(|_| means_the_same);
        let data_type = data_type.ok_or_else(|| self.mismatch(old, new))?;
        let is_nullable = old.is_nullable() || new.is_nullable() || typed.len() < 2;
        Ok(Field::clone(typed.first().unwrap_or(&old))
            .with_data_type(data_type)
            .with_nullable(is_nullable))
    }

    /// The refusal of a column `new` for the table's column `old`.
    pub fn mismatch(&self, old: &Field, new: &Field) -> Error {
        let kind = |field: &Field| {
            field.extension_type_name().map_or_else(|| field.data_type().to_string(), Into::into)
        };
        let (name, ours, theirs) = (old.name(), kind(old), kind(new));
        let cause = message![format!(
            "column {name:?} is {ours} in the table but {theirs} in the new rows, and no type \
             holds both exactly"
        )];
        if old.data_type().is_nested() || old.extension_type_name().is_some() {
            return self.refusal(cause);
        }
        let as_table = Setting::new("types").for_column(name, ours);
        self.refusal(message![
            cause,
            "; ",
            as_table,
            " reads a text file's column as the table has it"
        ])
    }

    pub fn refusal(&self, cause: impl Into<Message>) -> Error {
        Error::Refused(message![
            format!("cannot append to {}: ", self.name.display()),
            cause.into()
        ])
    }
}

/// For each of `wanted`, its place in `among`. Of several with one name, the first goes with the
/// first, and so on.
pub(super) fn places(wanted: &Fields, among: &Fields) -> Vec<Option<usize>> {
    let mut by_name: HashMap<&String, VecDeque<usize>> = HashMap::new();
    for (place, field) in among.iter().enumerate() {
        by_name.entry(field.name()).or_default().push_back(place);
    }
    wanted.iter().map(|field| by_name.get_mut(field.name())?.pop_front()).collect()
}

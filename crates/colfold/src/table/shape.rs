//! A table's columns and partitions, and which new rows fit them.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};

use arrow::datatypes::{Field, Fields, Metadata, Schema, SchemaRef};
use colfold_files::hive::{self, PartitionKey};
use colfold_format::metadata::field::{described, joined};
use colfold_format::metadata::{geo, pandas};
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
            let cause = self.other_keys(&new.keys) + "; leave out ";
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
        let metadata = self.joined_metadata(&new.schema, &fields)?;
        let schema = Schema::new_with_metadata(fields, metadata);
        Ok(TableShape { schema: schema.into(), ..self.clone() })
    }

    pub fn other_keys(&self, new: &[PartitionKey]) -> String {
        let spelled = |keys: &[PartitionKey]| match keys {
            [] => "not partitioned".into(),
            _ => {
                let names = Vec::from_iter(keys.iter().map(ToString::to_string));
                format!("partitioned by {}", names.join(", "))
            }
        };
        format!("it is {}, and the new rows are {}", spelled(&self.keys), spelled(new))
    }

    /// The metadata of both, where the newer wins, except in what says how the old rows are read.
    fn joined_metadata(&self, new: &Schema, fields: &[Field]) -> Result<Metadata> {
        if let Some(name) = geo::clash(&self.schema, new) {
            let cause = format!("column {name:?} has another coordinate system in the new rows");
            return Err(self.refusal(cause));
        }
        let old = self.schema.metadata();
        let mut metadata = old.clone();
        let is_free = |key: &str| key != pandas::KEY && !(key == geo::KEY && old.contains_key(key));
        let newer = new.metadata().iter().filter(|(key, _)| is_free(key));
        metadata.extend(newer.map(|(key, value)| (key.clone(), value.clone())));
        let both = pandas::appended(&self.schema, new, fields);
        metadata.extend(both.map(|both| (pandas::KEY.to_owned(), both.to_string())));
        Ok(metadata)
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
        let (data_type, metadata) =
            data_type.zip(joined(old, new)).ok_or_else(|| self.mismatch(old, new))?;
        // A wider float has other digits than its folder's name.
        let is_key = self.keys.iter().any(|key| key.column == *old.name());
        if is_key && old.data_type().is_floating() && data_type != *old.data_type() {
            let (name, own) = (old.name(), old.data_type());
            return Err(self.refusal(format!("its partition key {name:?} must stay {own}")));
        }
        let is_nullable = old.is_nullable() || new.is_nullable() || typed.len() < 2;
        Ok(Field::clone(typed.first().unwrap_or(&old))
            .with_data_type(data_type)
            .with_metadata(metadata)
            .with_nullable(is_nullable))
    }

    /// The refusal of a column `new` for the table's column `old`.
    pub fn mismatch(&self, old: &Field, new: &Field) -> Error {
        let (name, ours, theirs) = (old.name(), described(old), described(new));
        let cause = message![format!(
            "column {name:?} is {ours} in the table but {theirs} in the new rows, and no type \
             holds both exactly"
        )];
        let is_plain =
            |it: &Field| !it.data_type().is_nested() && it.extension_type_name().is_none();
        match is_plain(old) && is_plain(new) {
            true => self.refusal(message![cause, Self::how_to_retype(name)]),
            false => self.refusal(cause),
        }
    }

    pub fn how_to_retype(column: &str) -> Message {
        let setting = Setting::new("types").for_column(column, "TYPE");
        message!["; to change the table's type, convert the table anew with ", setting]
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

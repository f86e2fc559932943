//! Settles the table's schema from its sources, their folders and the types that are given.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow::compute::can_cast_types;
use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, SchemaRef};
use colfold_files::hive;
use colfold_format::wording::grouped;
use colfold_format::{Setting, message};

use super::source::{Content, InputSource};
use super::{reconcile, unify};
use crate::error::{Error, Fault, Result};
use crate::limits::MAX_COLUMNS;
use crate::names::Respellings;
use crate::note::Note;
use crate::options::ReadOptions;

pub(super) fn settle(
    sources: &mut [InputSource],
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<SchemaRef> {
    let typed = sources.iter_mut().filter_map(|source| match &mut source.content {
        Content::Typed(file) => Some((source.path.as_path(), file.as_mut())),
        _ => None,
    });
    reconcile::reconcile(&mut typed.collect::<Vec<_>>(), options)?;
    if !options.exact_names && (sources.len() > 1 || options.table.is_some()) {
        respell(sources, options.table.as_deref(), notes);
    }
    yield_blank_columns(sources, notes);
    let partition_types = hive::types(sources.iter().flat_map(|source| &source.partitions));
    let mut files = Vec::new();
    for source in &*sources {
        let schema = full_schema(source, &partition_types, options)
            .map_err(|fault| fault.in_file(&source.path))?;
        files.push((source.path.as_path(), schema));
    }
    let unified = unify::unify(&files, notes)?;
    if unified.fields().len() > MAX_COLUMNS {
        let [found, limit] = [unified.fields().len(), MAX_COLUMNS].map(|it| grouped(it as u64));
        return Err(Error::Limit(format!(
            "the input has {found} columns, more than the limit of {limit}"
        )));
    }
    check_typed_columns_exist(&unified, options)?;

    // An empty column of a text file takes its type from other files if it can. Failing that it
    // is text, unless a later append may yet show its type.
    let typed: Vec<_> =
        sources.iter().filter(|source| !source.is_text()).map(InputSource::schema).collect();
    let typed: HashSet<_> = typed.iter().flat_map(|it| it.fields()).map(|it| it.name()).collect();
    let fields = unified.fields().iter().map(|field| {
        let undecided = field.data_type().is_null() && !typed.contains(field.name());
        if undecided && options.table.is_none() {
            Arc::new(Field::new(field.name(), DataType::Utf8, true))
        } else {
            field.clone()
        }
    });
    Ok(Arc::new(Schema::new_with_metadata(fields.collect::<Fields>(), unified.metadata().clone())))
}

/// Gives each column the spelling of the table that it is for, or of the first file that has it.
fn respell(sources: &mut [InputSource], table: Option<&Schema>, notes: &mut Vec<Note>) {
    let schemas: Vec<_> = sources.iter().map(InputSource::schema).collect();
    let files = sources.iter().zip(&schemas).map(|(source, own)| (source.path.as_path(), &**own));
    let all = table.map(|schema| ("the table".as_ref(), schema)).into_iter().chain(files);
    let names = all.map(|(path, schema)| (path, schema.fields().iter().map(|field| field.name())));
    let respellings = Respellings::among(names, notes);
    let rename = |field: &FieldRef| field.as_ref().clone().with_name(respellings.of(field.name()));
    for (source, schema) in sources.iter_mut().zip(schemas).filter(|_| !respellings.is_empty()) {
        let fields: Fields = schema.fields().iter().map(rename).collect();
        source.adjusted =
            Some(Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone())));
    }
}

/// A text column without values is null where a file of another format gives it another type.
fn yield_blank_columns(sources: &mut [InputSource], notes: &mut Vec<Note>) {
    if sources.iter().all(|source| source.blank_columns().is_empty()) {
        return;
    }
    let schemas: Vec<_> = sources.iter().map(InputSource::schema).collect();
    let is_typed = |field: &&FieldRef| match field.data_type() {
        DataType::Dictionary(_, values) => !values.is_string(),
        other => !other.is_string() && !other.is_null(),
    };
    let fields = schemas.iter().flat_map(|schema| schema.fields());
    let typed: HashSet<_> = fields.filter(is_typed).map(|field| field.name()).collect();
    for (source, schema) in sources.iter_mut().zip(&schemas) {
        let mut fields = schema.fields().to_vec();
        for &column in source.blank_columns() {
            let name = schema.field(column).name();
            if schema.field(column).data_type().is_string() && typed.contains(name) {
                fields[column] = Arc::new(Field::new(name, DataType::Null, true));
                let remark =
                    format!("column {name:?} has only blanks or words like \"NA\", which are null");
                notes.push(Note::new(&source.path, remark));
            }
        }
        if fields[..] != schema.fields()[..] {
            source.adjusted = Some(Arc::new(Schema::new(fields)));
        }
    }
}

/// A source's own columns, then its partitions, with the types that are given.
fn full_schema(
    source: &InputSource,
    partition_types: &HashMap<String, DataType>,
    options: &ReadOptions,
) -> Result<SchemaRef, Fault> {
    let own = source.schema();
    let mut fields = own.fields().to_vec();
    for partition in
        source.partitions.iter().filter(|partition| own.column_with_name(&partition.key).is_none())
    {
        let data_type = options.type_of(&partition.key).or(partition_types.get(&partition.key));
        fields.push(Arc::new(Field::new(
            &partition.key,
            data_type.cloned().unwrap_or(DataType::Null),
            true,
        )));
    }
    for field in &mut fields {
        if let Some(wanted) =
            options.type_of(field.name()).filter(|&wanted| wanted != field.data_type())
        {
            if !field.data_type().is_null() && !can_cast_types(field.data_type(), wanted) {
                let (name, own) = (field.name(), field.data_type());
                return Err(Fault::new(message![
                    format!("column {name:?} is {own}, which "),
                    Setting::new("types"),
                    format!(" cannot turn into {wanted}"),
                ]));
            }
            *field = Arc::new(Field::new(field.name(), wanted.clone(), field.is_nullable()));
        }
    }
    Ok(Arc::new(Schema::new_with_metadata(fields, own.metadata().clone())))
}

fn check_typed_columns_exist(schema: &Schema, options: &ReadOptions) -> Result<()> {
    let Some((missing, _)) =
        options.types.iter().find(|(name, _)| schema.column_with_name(name).is_none())
    else {
        return Ok(());
    };
    let distance =
        |name: &&String| strsim::damerau_levenshtein(&name.to_lowercase(), &missing.to_lowercase());
    let nearest = schema.fields().iter().map(|field| field.name()).min_by_key(distance);
    let hint = nearest.map_or_else(String::new, |name| format!("; did you mean {name:?}?"));
    let cause = format!(" names {missing:?}, but the input has no such column{hint}");
    Err(Error::Options(message![Setting::new("types"), cause]))
}

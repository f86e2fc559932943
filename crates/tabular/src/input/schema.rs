//! Settles the table's schema from its sources, their folders and `--type`.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::compute::can_cast_types;
use arrow::datatypes::{DataType, Field, Fields, Schema, SchemaRef};

use super::notes::Note;
use super::source::{Content, Source};
use super::{reconcile, unify};
use crate::error::{Error, Fault, Result};
use crate::options::ReadOptions;
use crate::{csv, json};
use colfold_files::hive;

pub(super) fn settle(
    sources: &mut [Source],
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<SchemaRef> {
    type_text_files(sources, options)?;
    let typed = sources.iter_mut().filter_map(|source| match &mut source.content {
        Content::Typed(file) => Some((source.path.as_path(), file.as_mut())),
        _ => None,
    });
    reconcile::reconcile(&mut typed.collect::<Vec<_>>(), options)?;
    let partition_types = hive::types(sources.iter().flat_map(|source| &source.partitions));
    let mut files = Vec::new();
    for source in &*sources {
        let schema = full_schema(source, &partition_types, options)
            .map_err(|fault| fault.in_file(&source.path))?;
        files.push((source.path.as_path(), schema));
    }
    let unified = unify::unify(&files, notes)?;
    check_typed_columns_exist(&unified, options)?;

    // An empty column of a text file takes its type from other files if it can, or is text.
    let typed: Vec<_> =
        sources.iter().filter(|source| !source.is_text()).map(Source::schema).collect();
    let fields = unified.fields().iter().map(|field| {
        let undecided = field.data_type().is_null()
            && typed.iter().all(|schema| schema.column_with_name(field.name()).is_none());
        if undecided {
            Arc::new(Field::new(field.name(), DataType::Utf8, true))
        } else {
            field.clone()
        }
    });
    Ok(Arc::new(Schema::new_with_metadata(fields.collect::<Fields>(), unified.metadata().clone())))
}

/// Text files are typed together, so that what one of them shows holds for all.
fn type_text_files(sources: &mut [Source], options: &ReadOptions) -> Result<()> {
    let (mut csv_files, mut json_files) = (Vec::new(), Vec::new());
    for source in sources {
        match &mut source.content {
            Content::Csv(file) => {
                csv_files.push((source.path.as_path(), file.as_mut(), &mut source.notes))
            }
            Content::Json(file) => {
                json_files.push((source.path.as_path(), file.as_mut(), &mut source.notes))
            }
            _ => {}
        }
    }
    csv::choose_types(csv_files, options)?;
    json::choose_types(json_files, options)
}

/// A source's own columns, then its partitions, with `--type` applied.
fn full_schema(
    source: &Source,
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
                return Err(Fault::new(format!(
                    "column {name:?} is {own}, which --type cannot turn into {wanted}"
                )));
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
    Err(Error::Usage(format!("--type names {missing:?}, but the input has no such column{hint}")))
}

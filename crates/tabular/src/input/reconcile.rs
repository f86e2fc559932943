//! Settles what no file's own schema can: the types and the row labels that all files need together.

use std::collections::HashMap;
use std::path::Path;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{Decimal256Type, Field};

use super::typed::{TypedFile, TypedFormat};
use crate::error::{Fault, Result};
use crate::guard::guarded;
use crate::options::ReadOptions;
use crate::pandas::{self, RangeIndex};
use crate::types::keys::{self, ValueSet};
use crate::types::nested::{leaf_arrays, leaf_fields, map_leaves};
use crate::types::wide_ints;

/// A column's name, and the number of a leaf within it.
type LeafName = (String, usize);

/// What the values of a leaf have shown.
#[derive(Default)]
struct LeafSurvey {
    categories: ValueSet,
    has_39_digits: bool,
}

pub(super) fn reconcile(
    files: &mut [(&Path, &mut TypedFile)],
    options: &ReadOptions,
) -> Result<()> {
    let is_alone = files.len() == 1;
    let mut surveys = HashMap::new();
    for (path, file) in files.iter() {
        // An IPC file has one dictionary for each field, which its keys can number.
        let with_keys = !is_alone || file.format != TypedFormat::ArrowFile;
        let is_open =
            |leaf: &Field| is_wide_int(leaf) || with_keys && keys::are_narrow(leaf.data_type());
        guarded(|| survey(file, &is_open, &mut surveys, options)).map_err(|it| it.in_file(path))?;
    }
    if !surveys.is_empty() {
        files.iter_mut().for_each(|(_, file)| fit_types(file, &surveys));
    }
    if is_alone { Ok(()) } else { keep_labels(files, options) }
}

fn is_wide_int(leaf: &Field) -> bool {
    wide_ints::is_wide(leaf) && *leaf.data_type() == wide_ints::ANY
}

fn survey(
    file: &TypedFile,
    is_open: &dyn Fn(&Field) -> bool,
    surveys: &mut HashMap<LeafName, LeafSurvey>,
    options: &ReadOptions,
) -> Result<(), Fault> {
    let fields = file.settled.fields();
    let leaves = |column: usize| leaf_fields(&fields[column..=column]);
    let columns: Vec<usize> =
        (0..fields.len()).filter(|&column| leaves(column).iter().any(|it| is_open(it))).collect();
    if columns.is_empty() {
        return Ok(());
    }
    for piece in file.decode(&columns, options)? {
        options.budget().proceed()?;
        for (array, &column) in piece?.batch.columns().iter().zip(&columns) {
            for (number, (values, leaf)) in
                leaf_arrays(array)?.iter().zip(leaves(column)).enumerate()
            {
                if is_open(leaf) {
                    surveys
                        .entry((fields[column].name().clone(), number))
                        .or_default()
                        .add(values)?;
                }
            }
        }
    }
    Ok(())
}

impl LeafSurvey {
    fn add(&mut self, values: &ArrayRef) -> Result<(), Fault> {
        if let Some(dictionary) = values.as_any_dictionary_opt() {
            self.categories.add(dictionary.values())?;
        } else if let Some(numbers) = values.as_primitive_opt::<Decimal256Type>() {
            self.has_39_digits |= numbers.validate_decimal_precision(38).is_err();
        }
        Ok(())
    }
}

/// Widens the keys that can't number the categories of all row groups and files, and narrows the
/// 128-bit integers that have room to spare.
fn fit_types(file: &mut TypedFile, surveys: &HashMap<LeafName, LeafSurvey>) {
    let names = file.settled.fields().iter().flat_map(|field| {
        let leaves = leaf_fields(std::slice::from_ref(field)).len();
        (0..leaves).map(|number| (field.name().clone(), number))
    });
    let names: Vec<LeafName> = names.collect();
    file.settled = map_leaves(&file.settled, |field, leaf| {
        let Some(survey) = surveys.get(&names[leaf]) else { return field };
        let data_type = match is_wide_int(&field) && !survey.has_39_digits {
            true => wide_ints::USUAL,
            false => keys::fitted(field.data_type(), &survey.categories),
        };
        field.with_data_type(data_type)
    });
}

/// Each file may have a pandas range index of its own. Ranges that follow one another are joined,
/// and otherwise their labels become a column, unless they all just count from zero.
fn keep_labels(files: &mut [(&Path, &mut TypedFile)], options: &ReadOptions) -> Result<()> {
    if !files.iter().any(|(_, file)| pandas::has_labels(&file.settled)) {
        return Ok(());
    }
    let mut ranges = Vec::new();
    for (path, file) in files.iter() {
        let mut range = RangeIndex::even_default(&file.settled);
        if let Some(labels) = &range
            && labels.rows() != file.count_rows(options).map_err(|it| it.in_file(path))?
        {
            range = None;
        }
        ranges.push(range);
    }
    match ranges.iter().map(Option::as_ref).collect::<Option<Vec<_>>>().and_then(RangeIndex::joined)
    {
        Some(whole) => {
            files.iter_mut().for_each(|(_, file)| file.settled = whole.declared_in(&file.settled))
        }
        None => files.iter_mut().zip(ranges).for_each(|((_, file), range)| file.index = range),
    }
    Ok(())
}

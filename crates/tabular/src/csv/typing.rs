//! Chooses the column types of all CSV files together.

use std::collections::HashMap;
use std::path::Path;

use arrow::datatypes::DataType;

use super::CsvFile;
use super::survey::Column;
use crate::error::{Fault, Result};
use crate::input::unify::column_keys;
use crate::options::{DecimalMark, ReadOptions};
use crate::text::choose::{MarkHint, Reading, choose, evident_mark, impose};
use crate::text::evidence::Evidence;

/// One column's evidence from every file that has it.
#[derive(Default)]
struct Pooled {
    evidence: Evidence,
    /// Whether some file's column is text, or undecided, when taken alone.
    needs_pool: bool,
    /// Whether some file marks the column as text by its quotes.
    quoted_as_text: bool,
    own_types: Vec<DataType>,
}

impl Pooled {
    /// Files that agree on a type may spell it in ways of their own.
    fn files_stand_alone(&self) -> bool {
        !self.needs_pool && self.own_types.len() <= 1
    }
}

pub(crate) fn choose_types(
    mut files: Vec<(&Path, &mut CsvFile, &mut Vec<String>)>,
    options: &ReadOptions,
) -> Result<()> {
    let mut pools: HashMap<(String, usize), Pooled> = HashMap::new();
    for (_, file, _) in &files {
        let hint = mark_hint(file, options);
        for ((name, nth), column) in file.keys().into_iter().zip(&file.survey.columns) {
            let own = choose(&name, &column.evidence, hint, options)
                .ok()
                .map(|reading| reading.data_type);
            let pool = pools.entry((name, nth)).or_default();
            pool.evidence.merge(&column.evidence);
            pool.quoted_as_text |= is_quoted_as_text(file, column, own.as_ref());
            match own {
                None | Some(DataType::Utf8) => pool.needs_pool = true,
                Some(own) if !own.is_null() && !pool.own_types.contains(&own) => {
                    pool.own_types.push(own)
                }
                Some(_) => {}
            }
        }
    }
    for (path, file, notes) in &mut files {
        let readings =
            choose_readings(file, &pools, options, notes).map_err(|fault| fault.in_file(path))?;
        file.settle(readings, options, notes);
    }
    Ok(())
}

impl CsvFile {
    fn keys(&self) -> Vec<(String, usize)> {
        let keys = column_keys(self.layout.names[..self.width].iter().map(String::as_str));
        keys.into_iter().map(|(name, nth)| (name.to_owned(), nth)).collect()
    }
}

fn choose_readings(
    file: &CsvFile,
    pools: &HashMap<(String, usize), Pooled>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Reading>, Fault> {
    let hint = mark_hint(file, options);
    let (mut readings, mut missing) = (Vec::new(), Vec::new());
    for (key, column) in file.keys().iter().zip(&file.survey.columns) {
        let (name, pool, own) = (&key.0, &pools[key], &column.evidence);
        let pick = |evidence| match options.type_of(name) {
            Some(wanted) => impose(name, wanted, evidence, hint, options),
            None if options.all_text || pool.quoted_as_text => Ok(Reading::of(DataType::Utf8)),
            None => choose(name, evidence, hint, options),
        };
        let mut reading = match pick(if pool.files_stand_alone() { own } else { &pool.evidence }) {
            Ok(reading) => reading,
            // The file to blame is one that fails on its own; the others are read their way.
            Err(_) => pick(own)?,
        };
        if reading.data_type.is_null() && column.has_empty_string && pool.evidence.values == 0 {
            reading.data_type = DataType::Utf8;
        }
        let explains = own.words.any() == pool.evidence.words.any()
            && own.words.line == pool.evidence.words.line;
        if let Some(remark) = reading.remark.take().filter(|_| explains) {
            notes.push(format!("column {name:?} {remark}"));
        }
        if own.missing_words.any() && !reading.data_type.is_string() {
            missing.push((name.clone(), &own.missing_words.example));
        }
        readings.push(reading);
    }
    if let Some((name, word)) = missing.first() {
        let others = if missing.len() > 1 {
            format!(" and {} more", missing.len() - 1)
        } else {
            String::new()
        };
        notes.push(format!(
            "words like {word:?} are null in column {name:?}{others}, but stay in text columns \
             unless given to --null"
        ));
    }
    Ok(readings)
}

/// A file that leaves other values bare, yet quotes every value of this column, means text.
fn is_quoted_as_text(file: &CsvFile, column: &Column, own: Option<&DataType>) -> bool {
    // Programs that quote all names and all strings quote their dates as well.
    let quotes_dates = file.layout.header_is_quoted || file.layout.header.is_none();
    let is_date = own.is_none_or(DataType::is_temporal);
    let quoted = column.quoted_by_choice == column.filled && column.evidence.values > 0;
    quoted && file.survey.has_bare_values && !(is_date && quotes_dates)
}

fn mark_hint(file: &CsvFile, options: &ReadOptions) -> MarkHint {
    let shown = |mark| {
        file.survey.columns.iter().any(|column| evident_mark(&column.evidence) == Some(mark))
    };
    match (
        options.decimal,
        file.layout.dialect.delimiter,
        shown(DecimalMark::Point),
        shown(DecimalMark::Comma),
    ) {
        (Some(mark), ..) => MarkHint::Given(mark),
        (_, _, true, false) => MarkHint::Likely(DecimalMark::Point),
        (_, b',', _, true) => MarkHint::PointUnlessComma,
        (_, b',', ..) if file.width > 1 => MarkHint::Likely(DecimalMark::Point),
        (_, _, false, true) => MarkHint::Likely(DecimalMark::Comma),
        (_, b';', ..) | (_, _, true, true) => MarkHint::Unknown,
        _ => MarkHint::PointUnlessComma,
    }
}

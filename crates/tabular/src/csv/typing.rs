//! Chooses the type of each column from the evidence of all files.
//!
//! Files with one separator are taken to come from one program, so a decimal comma or a day
//! beyond 12 in any of them holds for all. Only where they contradict each other does each file
//! go by what it shows itself.

use std::collections::HashMap;

use arrow::datatypes::DataType;
use colfold_format::{Setting, message};
use indexmap::IndexMap;

use super::pool::{ColumnPool, ColumnPools, PooledColumn};
use crate::error::Result;
use crate::note::Note;
use crate::options::ReadOptions;
use crate::punctuation::DecimalMark::{Comma, Point};
use crate::punctuation::Separator;
use crate::text::choose::choose;
use crate::text::file::TextFile;
use crate::text::numeric::MarkHint;
use crate::text::reading::{Finding, Reading};

/// Files whose values are all read one way.
struct Convention {
    pool: ColumnPool,
    hint: MarkHint,
    is_sheet: bool,
    readings: HashMap<String, Reading>,
}

pub(super) struct ColumnTypes {
    /// Every column, with the evidence of every file.
    pub all: ColumnPool,
    conventions: Vec<Convention>,
    /// For each pool, the position of its convention.
    convention_of: Vec<usize>,
}

impl ColumnTypes {
    pub fn choose(
        pools: &ColumnPools,
        files: &[&TextFile],
        options: &ReadOptions,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let all = ColumnPool::merged(pools.0.values());
        let (mut conventions, convention_of) = conventions(pools, options);
        let mut nulled = Vec::new();
        for (name, column) in &all.0 {
            let readings = choose_column(name, column, &conventions, options)
                .map_err(|finding| column.holders.error(finding, files))?;
            let mut is_text = false;
            for (at, mut reading) in readings {
                if let Some(remark) = reading.remark.take() {
                    let holders = conventions[at].pool.0[name].holders;
                    notes.push(holders.note(remark.after(format!("column {name:?} ")), files));
                }
                is_text |= reading.data_type.is_string();
                conventions[at].readings.insert(name.clone(), reading);
            }
            if (column.survey.evidence.missing_words.any() && !is_text)
                || column.has_bare_nulls() && options.nulls.is_empty()
            {
                nulled.push((name, column));
            }
        }
        notes.extend(note_on_nulls(&nulled, files));
        Ok(Self { all, conventions, convention_of })
    }

    /// How the files of a pool are read, by column.
    pub fn readings(&self, pool: usize) -> &HashMap<String, Reading> {
        &self.conventions[self.convention_of[pool]].readings
    }
}

fn conventions(pools: &ColumnPools, options: &ReadOptions) -> (Vec<Convention>, Vec<usize>) {
    let mut families: IndexMap<Option<Separator>, Vec<usize>> = IndexMap::new();
    for (at, habits) in pools.0.keys().enumerate() {
        families.entry(habits.separator).or_default().push(at);
    }
    let (mut conventions, mut convention_of) = (Vec::new(), vec![0; pools.0.len()]);
    for (separator, members) in families {
        let family = || members.iter().map(|&at| &pools.0[at]);
        let is_divided = contradict(family());
        for group in members.chunks(if is_divided { 1 } else { members.len() }) {
            let pool = ColumnPool::merged(group.iter().map(|&at| &pools.0[at]));
            let hint = mark_hint(&pool, separator, is_divided, options);
            group.iter().for_each(|&at| convention_of[at] = conventions.len());
            conventions.push(Convention {
                pool,
                hint,
                is_sheet: separator.is_none(),
                readings: HashMap::new(),
            });
        }
    }
    (conventions, convention_of)
}

/// Whether one column shows both decimal marks, or both orders of a date, in different pools.
fn contradict<'a>(pools: impl Iterator<Item = &'a ColumnPool>) -> bool {
    let (mut marks, mut orders) = (HashMap::new(), HashMap::new());
    pools.flat_map(|pool| &pool.0).any(|(name, column)| {
        let evidence = &column.survey.evidence;
        evidence.evident_mark().is_some_and(|mark| *marks.entry(name).or_insert(mark) != mark)
            || evidence.evident_order().is_some_and(|it| *orders.entry(name).or_insert(it) != it)
    })
}

fn mark_hint(
    pool: &ColumnPool,
    separator: Option<Separator>,
    is_divided: bool,
    options: &ReadOptions,
) -> MarkHint {
    let Some(delimiter) = separator.map(Separator::byte).filter(|_| options.decimal.is_none())
    else {
        return MarkHint::Given(options.decimal.unwrap_or(Point));
    };
    match (delimiter, pool.showing(Point), pool.showing(Comma)) {
        (_, 1.., 0) => MarkHint::Likely(Point),
        (b';', points @ 1.., commas) if points < commas => MarkHint::Unknown,
        (b',', 1.., _) => MarkHint::PointBesideCommas,
        (_, 1.., _) => MarkHint::BothMarks,
        (b',', _, 1..) => MarkHint::PointUnlessComma,
        (_, _, 1..) => MarkHint::Likely(Comma),
        _ if is_divided => MarkHint::Unknown,
        (b',', ..) if pool.0.len() > 1 => MarkHint::Likely(Point),
        (b';', ..) => MarkHint::Unknown,
        _ => MarkHint::PointUnlessComma,
    }
}

/// The column's reading under each convention that has it, with types that merge without loss.
fn choose_column(
    name: &str,
    whole: &PooledColumn,
    conventions: &[Convention],
    options: &ReadOptions,
) -> Result<Vec<(usize, Reading)>, Finding> {
    let (wanted, evidence) = (options.type_of(name), &whole.survey.evidence);
    let holders = conventions.iter().enumerate().filter_map(|(at, convention)| {
        Some((at, convention.hint, &convention.pool.0.get(name)?.survey.evidence))
    });
    let all_as = |reading: Reading| holders.clone().map(|(at, ..)| (at, reading.clone())).collect();
    let only_empty_strings = evidence.values == 0 && whole.survey.has_empty_string;
    match options.is_text_in_table(name).filter(|_| wanted.is_none() && !options.all_text) {
        Some(true) if evidence.looks_numeric() => {
            return Ok(all_as(Reading::text_because("the table has it as text")));
        }
        Some(true) => return Ok(all_as(Reading::of(DataType::Utf8))),
        Some(false) if evidence.values == 0 => return Ok(all_as(Reading::of(DataType::Null))),
        _ => {}
    }
    if wanted.is_none() && (options.all_text || whole.is_quoted_as_text || only_empty_strings) {
        let is_sheet = conventions.iter().all(|convention| convention.is_sheet);
        let looks_numeric = is_sheet && !options.all_text && evidence.looks_numeric();
        let reason = message![
            "its cells are; if they are numbers, pass ",
            Setting::new("types").for_column(name, "float64")
        ];
        return Ok(all_as(if looks_numeric {
            Reading::text_because(reason)
        } else {
            Reading::of(DataType::Utf8)
        }));
    }
    let mut readings = Vec::new();
    for (at, hint, own) in holders.clone() {
        let read = |evidence| choose(name, wanted, evidence, hint, &options.dates);
        readings.push((
            at,
            match own.values {
                0 if evidence.values > 0 && wanted.is_none() => Reading::of(DataType::Null),
                _ if evidence.words.any() && wanted.is_none() => read(evidence)?,
                // Other files may settle the order of a date.
                _ if evidence.is_temporal() => {
                    read(own).or_else(|open| read(evidence).map_err(|_| open))?
                }
                _ => read(own)?,
            },
        ));
    }
    let types = || readings.iter().map(|(_, it)| &it.data_type).filter(|it| !it.is_null());
    if let Some((_, text)) = readings.iter().find(|(_, it)| it.data_type == DataType::Utf8) {
        return Ok(all_as(text.clone()));
    }
    let is_local = |it: &DataType| matches!(it, DataType::Date32 | DataType::Timestamp(_, None));
    let merge = types().all(DataType::is_numeric)
        || types().all(is_local)
        || types().all(|it| matches!(it, DataType::Timestamp(_, Some(_))))
        || types().all(|it| matches!(it, DataType::Time64(_)))
        || types().all(|it| Some(it) == types().next());
    Ok(if merge {
        readings
    } else {
        all_as(Reading::text_because("the files have different kinds of value in it"))
    })
}

fn note_on_nulls(columns: &[(&String, &PooledColumn)], files: &[&TextFile]) -> Option<Note> {
    let ((name, column), rest) = columns.split_first()?;
    let others = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
    let seen = &column.survey.evidence.missing_words;
    let word = if seen.any() { &seen.example } else { "NULL" };
    let remark = match column.has_bare_nulls() {
        true => message![format!(
            "words like {word:?} without quotes are null in column {name:?}{others}, as the \
             values have quotes"
        )],
        false => message![
            format!("words like {word:?} are null in column {name:?}{others}, but stay in text "),
            "columns unless given to ",
            Setting::new("null"),
        ],
    };
    Some(column.holders.note(Finding::general(remark), files))
}

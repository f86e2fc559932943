//! Leaves out the files of a folder that describe its table and are no part of it.
//!
//! A name only makes a file suspect. It is left out if its columns are not those of the files that
//! are less suspect.

use std::collections::HashSet;
use std::path::Path;

use super::source::{InputSource, Opening};
use crate::error::Result;
use crate::names::folded;
use crate::note::Note;
use crate::options::ReadOptions;
use crate::text::file::{Outline, Syntax};
use crate::{csv, json};

/// The most files whose columns the suspects are compared with.
const COMPARED_FILES: usize = 64;

/// More JSON files than this, of one object each, are rows.
const LONE_OBJECTS: usize = 3;

const TABLE_EXTENSIONS: &str =
    "csv tsv tab psv tbl json jsonl ndjson gz zst zstd xlsx xlsm xlsb xls ods";

const DOCUMENT_EXTENSIONS: &str = "txt text xml doc docx rtf ini cfg conf names info sql bib avsc";

const DESCRIBING_WORDS: &str = "readme license licence metadata meta manifest schema datapackage \
    dictionary codebook notes changelog citation description info about config checksums columns \
    fields variables";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Suspicion {
    None,
    /// Its extension is not a table's, or it is one JSON object.
    Kind,
    /// It is named as a description is, such as `metadata.json`.
    Name,
}

/// A file, or why it could not be opened.
pub(super) struct Listed<'a> {
    pub path: &'a Path,
    /// Whether a folder walk found it, as opposed to its being named.
    pub walked: bool,
    pub source: Result<InputSource<Opening>>,
}

/// The files that make the table, or the first error among them.
pub(super) fn without_sidecars(
    files: Vec<Listed>,
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<Vec<InputSource<Opening>>> {
    let is_json =
        |file: &&Listed| syntax(file) == Some(Syntax::Json) && has_extension(file.path, "json");
    let few_json = files.iter().filter(is_json).count() <= LONE_OBJECTS;
    let suspicions: Vec<_> =
        files.iter().map(|file| suspicion(file, few_json && is_json(&file))).collect();
    let least = suspicions.iter().copied().min().unwrap_or(Suspicion::None);
    let (mut names, mut widths) = (HashSet::new(), HashSet::new());
    if suspicions.iter().any(|&suspicion| suspicion > least) {
        let trusted = files.iter().zip(&suspicions).filter(|(_, suspicion)| **suspicion == least);
        for found in trusted.take(COMPARED_FILES).filter_map(|(file, _)| outline(file, options)) {
            names.extend(found.names.iter().map(|name| folded(name)));
            widths.insert(found.width);
        }
    }
    let belongs = |file: &Listed, suspicion| {
        outline(file, options).is_some_and(|own| {
            let shared = own.names.iter().filter(|name| names.contains(&folded(name))).count();
            let is_alike =
                shared * 2 > own.names.len().max(1) || (shared > 0 && shared == names.len());
            let continues = (own.names.is_empty()
                || (own.width > 2
                    && suspicion == Suspicion::Kind
                    && syntax(file) != Some(Syntax::Json)))
                && widths.contains(&own.width);
            is_alike || continues || (own.is_table && suspicion == Suspicion::Kind)
        })
    };
    let mut sources = Vec::new();
    for (file, suspicion) in files.into_iter().zip(suspicions) {
        if suspicion == least || belongs(&file, suspicion) {
            sources.push(file.source?);
        } else {
            let remark = "skipped, as it seems to describe the table and lacks its columns; to \
                          read it, name it as an input";
            notes.push(Note::new(file.path, remark));
        }
    }
    Ok(sources)
}

fn syntax(file: &Listed) -> Option<Syntax> {
    match &file.source.as_ref().ok()?.content {
        Opening::Text(text) => Some(text.syntax),
        Opening::Done(_) => None,
    }
}

fn has_extension(path: &Path, among: &str) -> bool {
    path.extension().is_some_and(|end| among.split(' ').any(|it| end.eq_ignore_ascii_case(it)))
}

fn suspicion(file: &Listed, may_be_lone_object: bool) -> Suspicion {
    let stem = file.path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let last_word = stem.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    let is_document = has_extension(file.path, DOCUMENT_EXTENSIONS);
    // A file that is not text may be a part of the table that is damaged.
    let is_text = syntax(file).is_some() || (file.source.is_err() && is_document);
    let is_lone_object = || match &file.source {
        Ok(InputSource { content: Opening::Text(text), .. }) => {
            json::outline(text).is_ok_and(|it| !it.is_table)
        }
        _ => false,
    };
    if !file.walked || !is_text {
        Suspicion::None
    } else if DESCRIBING_WORDS.split(' ').any(|word| word == last_word) {
        Suspicion::Name
    } else if !has_extension(file.path, TABLE_EXTENSIONS)
        || (may_be_lone_object && is_lone_object())
    {
        Suspicion::Kind
    } else {
        Suspicion::None
    }
}

fn outline(file: &Listed, options: &ReadOptions) -> Option<Outline> {
    match &file.source.as_ref().ok()?.content {
        Opening::Text(text) if text.syntax == Syntax::Json => json::outline(text).ok(),
        Opening::Text(text) => csv::outline(text, options).ok(),
        Opening::Done(content) => {
            let schema = content.schema();
            let names: Vec<_> = schema.fields().iter().map(|field| field.name().clone()).collect();
            Some(Outline { width: names.len(), names, is_table: true })
        }
    }
}

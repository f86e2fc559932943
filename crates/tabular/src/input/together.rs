//! Finishes opening the text files, all at once, so that what one of them shows holds for all.

use colfold_format::{Setting, message};

use super::source::{Content, InputSource, Opening};
use crate::error::{Error, Result};
use crate::note::Note;
use crate::options::ReadOptions;
use crate::stored::Spool;
use crate::text::encoding::decode_undeclared;
use crate::text::file::{Syntax, TextFile};
use crate::{csv, json};

pub(super) fn open_text_files(
    mut sources: Vec<InputSource<Opening>>,
    spool: &mut Spool,
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<Vec<InputSource>> {
    let texts = sources.iter_mut().filter_map(|source| match &mut source.content {
        Opening::Text(text) => Some(text),
        Opening::Done(_) => None,
    });
    let mut texts: Vec<_> = texts.collect();
    if options.sheet.is_some() && texts.iter().all(|text| text.syntax != Syntax::Sheet) {
        let message = message![Setting::new("sheet"), " is given, but no input is a workbook"];
        return Err(Error::Options(message));
    }
    decode_undeclared(&mut texts, options.encoding, spool, options.budget(), notes)?;

    let (json_texts, csv_texts): (Vec<&TextFile>, Vec<_>) =
        texts.iter().map(|text| &**text).partition(|text| text.syntax == Syntax::Json);
    let mut csv_files = csv::open(&csv_texts, options, notes)?.into_iter();
    let mut json_files = json::open(&json_texts, options, notes)?.into_iter();
    let finish = |source: InputSource<Opening>| {
        let InputSource { path, bytes, content, partitions, adjusted, stored } = source;
        let (content, stored) = match content {
            Opening::Done(content) => (content, stored),
            Opening::Text(text) if text.syntax == Syntax::Json => {
                (Content::Json(json_files.next()?), text.stored)
            }
            Opening::Text(text) => (Content::Csv(Box::new(csv_files.next()?)), text.stored),
        };
        Some(InputSource { path, bytes, content, partitions, adjusted, stored })
    };
    Ok(sources.into_iter().filter_map(finish).collect())
}

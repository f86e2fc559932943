//! One attempt to lay out and survey every file, under the dialects as they stand.

use std::collections::HashMap;
use std::sync::Arc;

use colfold_format::Message;

use super::dialect::Dialect;
use super::dialects::Dialects;
use super::footer::cut_footer;
use super::heading::{Heading, Headings, Top};
use super::layout::{CsvLayout, Trimming};
use super::pool::ColumnPools;
use super::region::{REASONABLE_BYTES, Region};
use super::sample::{RowSample, SampledRow};
use super::survey::FileSurvey;
use crate::error::{Fault, Result};
use crate::limits::MAX_RECORD_BYTES;
use crate::names::Respellings;
use crate::note::Note;
use crate::options::ReadOptions;
use crate::text::Sightings;
use crate::text::chunks::TextChunk;

/// A sample grows until it has this many rows.
const FEWEST_ROWS: usize = 8;

pub(super) struct ScannedFile {
    pub layout: CsvLayout,
    /// Each chunk with the most rows that it can give.
    pub chunks: Vec<(TextChunk, usize)>,
    /// The positions of its heading and its pool.
    pub heading: usize,
    pub pool: usize,
    pub empty_rows: Sightings,
    pub quotes_protect: bool,
}

#[derive(Default)]
pub(super) struct InputScan {
    pub files: Vec<ScannedFile>,
    pub pools: ColumnPools,
    pub respellings: Respellings,
    pub notes: Vec<Note>,
}

impl InputScan {
    /// Gives `None` if some line has changed the decision on the dialects.
    pub fn attempt(
        regions: &[Region],
        dialects: &mut Dialects,
        options: &ReadOptions,
    ) -> Result<Option<Self>> {
        let (mut scan, mut headings, mut tops) = (Self::default(), Headings::default(), Vec::new());
        for region in regions {
            let mut notes = Vec::new();
            let top = with_sample(region, dialects, options, |sample, dialect| {
                headings.place(region.part, sample, &dialect, options, &mut notes)
            });
            match top {
                Ok(top) => tops.push(top),
                Err(fault) => return stopped(fault, region, dialects),
            }
            scan.tell(region, notes);
        }
        let headings: Vec<_> = headings.settle(&mut tops).into_iter().map(Arc::new).collect();
        if !options.exact_names {
            let mut seen = vec![false; headings.len()];
            let firsts = regions
                .iter()
                .zip(&tops)
                .filter(|(_, top)| !std::mem::replace(&mut seen[top.heading], true));
            let names = firsts
                .map(|(region, top)| (region.file.path.as_path(), &headings[top.heading].names));
            scan.respellings = Respellings::among(names, &mut scan.notes);
        }

        let mut trimmings = HashMap::new();
        for (region, top) in regions.iter().zip(tops) {
            let mut notes = Vec::new();
            let trimming = trimmings.get(&top.heading).copied().filter(|_| !top.has_header);
            let layout = lay_out(
                region,
                dialects,
                (top, &headings[top.heading]),
                trimming,
                options,
                &mut notes,
            );
            let found = layout.and_then(|layout| Ok((survey(region, &layout, options)?, layout)));
            let ((survey, chunks), layout) = match found {
                Ok(found) => found,
                Err(fault) => return stopped(fault, region, dialects),
            };
            if let Some(line) = survey.doubtful_line()
                && dialects.reconsider(region.part, line, false)?
            {
                return Ok(None);
            }
            if options.quoting.is_none() && options.quote.is_none() {
                survey.check_joined_lines().map_err(region.file.failed())?;
            }
            survey.report(&mut notes);
            scan.tell(region, notes);
            trimmings.entry(top.heading).or_insert(layout.trimming);
            let empty_rows = survey.empty_rows.clone();
            let quotes_protect =
                survey.columns.iter().any(|it| it.has_bare_values || it.has_bare_nulls);
            let pool = scan.pools.add(
                (region.part, region.file.syntax),
                &layout,
                survey,
                &scan.respellings,
            );
            scan.files.push(ScannedFile {
                layout,
                chunks,
                heading: top.heading,
                pool,
                empty_rows,
                quotes_protect,
            });
        }
        Ok(Some(scan))
    }

    fn tell(&mut self, region: &Region, notes: Vec<Message>) {
        self.notes.extend(notes.into_iter().map(|message| region.file.note(message)));
    }
}

/// A fault is an error, unless another dialect reads its line.
fn stopped(fault: Fault, region: &Region, dialects: &mut Dialects) -> Result<Option<InputScan>> {
    match fault.line() {
        Some(line) if dialects.reconsider(region.part, line, true)? => Ok(None),
        _ => Err(fault.in_file(&region.file.path)),
    }
}

/// Gives `examine` the first rows of a file, of which at least one is not blank.
pub(super) fn with_sample<T>(
    region: &Region,
    dialects: &Dialects,
    options: &ReadOptions,
    examine: impl FnOnce(&RowSample, Dialect) -> T,
) -> Result<T, Fault> {
    let (dialect, mut least) = (dialects.of(region.part)?, 0);
    loop {
        options.budget().proceed()?;
        let head = region.head(least)?;
        let sample = RowSample::new(&head, dialect, &options.dates);
        let wanted = match head.text.len() < REASONABLE_BYTES {
            true => FEWEST_ROWS + options.skip_after_header.unwrap_or(0).min(200),
            false => 1,
        };
        let is_all = head.complete || sample.fault.is_some() || least >= MAX_RECORD_BYTES;
        if !is_all && sample.rows.len() < wanted {
            least = (head.text.len() * 4).clamp(least + 1, MAX_RECORD_BYTES);
            continue;
        }
        // A file that continues a table may have nothing but nulls.
        let has_rows = !sample.rows.iter().all(SampledRow::is_blank)
            || (region.part > 0 && !sample.rows.is_empty());
        if has_rows {
            return Ok(examine(&sample, dialect));
        }
        let limit = MAX_RECORD_BYTES >> 20;
        return Err(sample.fault.unwrap_or_else(|| {
            match head.complete || !sample.rows.is_empty() {
                true => Fault::new("the file has no rows"),
                false => {
                    Fault::new(format!("the first row is longer than the limit of {limit} MiB"))
                }
            }
        }));
    }
}

fn lay_out(
    region: &Region,
    dialects: &Dialects,
    top: (Top, &Arc<Heading>),
    trimming: Option<Trimming>,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> Result<CsvLayout, Fault> {
    let mut layout = with_sample(region, dialects, options, |sample, dialect| {
        CsvLayout::new(region, sample, dialect, top, trimming, options, notes)
    })?;
    layout.is_strict = dialects.is_bold_guess(region.part, &layout.dialect);
    if options.skip_footer.is_none() {
        cut_footer(&mut layout, &region.file.stored.open()?, options, notes)?;
    }
    Ok(layout)
}

fn survey(
    region: &Region,
    layout: &CsvLayout,
    options: &ReadOptions,
) -> Result<(FileSurvey, Vec<(TextChunk, usize)>), Fault> {
    let (file, mut whole, mut chunks) =
        (region.file.stored.open()?, FileSurvey::new(layout), Vec::new());
    layout.cutter(&file, layout.data.clone(), options).scan(
        |text, line| FileSurvey::of_chunk(text, line, layout, options),
        |chunk, part| {
            chunks.push((chunk, (part.rows + part.empty_rows.count) as usize));
            whole.merge(&part);
            Ok(())
        },
    )?;
    Ok((whole, chunks))
}

//! What reordering does for a table, as `analyze` and `compare` report it.
//!
//! `analysis` counts the runs of a `subject`, and `comparison` writes it in many formats. Either is
//! printed by `text` or as JSON, and `html` puts both on one page.

mod analysis;
mod coded;
mod comparison;
mod formats;
mod html;
mod picture;
mod subject;
mod text;

use std::io::Write;

use analysis::Analysis;
use comparison::Comparison;
use serde::Serialize;
use subject::Subject;

use crate::error::{Error, Result};
use crate::flags::ReportFlags;
use crate::progress::Progress;
use crate::{location, sink, terminal};

/// What a report prints, and what its page starts with.
#[derive(Clone, Copy)]
pub enum Lead {
    Runs,
    Sizes,
}

pub fn run(flags: &ReportFlags, lead: Lead) -> Result<()> {
    let page_is_printed = flags.html.as_deref().is_some_and(sink::is_stdout);
    if flags.json && page_is_printed {
        return Err(Error::Usage("--json and --html can't both use standard output".into()));
    }
    // Opened first, so that a refusal costs no wait.
    let page = flags.html.as_ref().map(|path| location::create(path, flags.force)).transpose()?;
    let subject = Subject::load(flags)?;
    let analyze = || Analysis::new(&subject, &Progress::start("analyzing"));
    let compare = || match lead {
        Lead::Runs => Comparison::of_main_formats(&subject, &Progress::start("comparing")),
        Lead::Sizes => Comparison::of_all_formats(&subject, &Progress::start("comparing")),
    };
    let Some((path, mut page)) = flags.html.as_ref().zip(page) else {
        return match lead {
            Lead::Runs => print(flags, &analyze()?, text::analysis),
            Lead::Sizes => print(flags, &compare()?, text::comparison),
        };
    };

    let (analysis, comparison) = (analyze()?, compare()?);
    let html = html::page(&subject.name, &analysis, &comparison, lead);
    page.write_all(html.as_bytes()).map_err(Error::writing(path))?;
    page.commit()?;
    if page_is_printed {
        return Ok(());
    }
    terminal::note(format_args!("wrote {}", path.display()));
    match lead {
        Lead::Runs => print(flags, &analysis, text::analysis),
        Lead::Sizes => print(flags, &comparison, text::comparison),
    }
}

fn print<R: Serialize>(flags: &ReportFlags, report: &R, text: fn(&R) -> String) -> Result<()> {
    if !flags.json {
        return terminal::print(text(report));
    }
    let json = serde_json::to_string_pretty(report);
    terminal::print(json.map_err(|cause| Error::Failed(cause.to_string()))?)
}

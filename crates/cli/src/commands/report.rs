//! `colfold analyze` and `colfold compare`, which take the same flags and share a page of charts.

use std::fmt::Display;
use std::io::Write;

use colfold::Error;
use colfold::report::{Lead, Report};
use serde::Serialize;

use crate::error::{Failure, Result};
use crate::flags::{ReportFlags, create_output, with_matching_paths};
use crate::progress::ProgressLine;
use crate::terminal;

const ANALYZE_EXAMPLES: &str = "\
Examples:
  colfold analyze sales.csv
  colfold analyze sales.csv --columns region,city,units --json
  colfold analyze sales.csv --html runs.html";

const COMPARE_EXAMPLES: &str = "\
Examples:
  colfold compare sales.csv
  colfold compare sales.csv --limit 1000 --json
  colfold compare sales.csv --html sizes.html";

/// Count a table's runs under each row order, beside the theory's bounds
#[derive(clap::Args)]
#[command(after_help = ANALYZE_EXAMPLES)]
pub struct AnalyzeArgs {
    #[command(flatten)]
    pub flags: ReportFlags,
}

/// Write and read back a table as CSV, Arrow, Parquet and colfold, and print sizes and times
#[derive(clap::Args)]
#[command(after_help = COMPARE_EXAMPLES)]
pub struct CompareArgs {
    #[command(flatten)]
    pub flags: ReportFlags,
}

pub fn run(flags: &ReportFlags, lead: Lead) -> Result<()> {
    let page_is_printed = flags.html.as_deref().is_some_and(terminal::is_stdout);
    if flags.json && page_is_printed {
        return Err(Failure::Usage("--json and --html can't both use standard output".into()));
    }
    // Opened first, so that a refusal costs no wait.
    let page = flags.html.as_ref().map(|path| create_output(path, flags.force)).transpose()?;
    let progress = ProgressLine::start("opening");
    let options = progress.follow(flags.options()?);
    let inputs = with_matching_paths(&flags.inputs)?;
    let Some((path, mut page)) = flags.html.as_ref().zip(page) else {
        let text = match lead {
            Lead::Runs => shown(flags, &colfold::analyze(&inputs, &options)?),
            Lead::Sizes => shown(flags, &colfold::compare(&inputs, &options)?),
        };
        drop(progress);
        return Ok(terminal::print(text?)?);
    };

    let report = Report::new(&inputs, lead, &options)?;
    drop(progress);
    page.write_all(report.html.as_bytes()).map_err(Error::writing(path))?;
    page.commit()?;
    if page_is_printed {
        return Ok(());
    }
    terminal::note(format_args!("wrote {}", path.display()));
    let text = match lead {
        Lead::Runs => shown(flags, &report.analysis)?,
        Lead::Sizes => shown(flags, &report.comparison)?,
    };
    Ok(terminal::print(text)?)
}

fn shown(flags: &ReportFlags, report: &(impl Serialize + Display)) -> Result<String> {
    match flags.json {
        true => serde_json::to_string_pretty(report).map_err(|it| Failure::Failed(it.to_string())),
        false => Ok(report.to_string()),
    }
}

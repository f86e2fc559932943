//! `colfold analyze`: what each row order does to a table's runs.

use crate::error::Result;
use crate::flags::ReportFlags;
use crate::report::{self, Lead};

const EXAMPLES: &str = "\
Examples:
  colfold analyze sales.csv
  colfold analyze sales.csv --columns region,city,units --json
  colfold analyze sales.csv --html runs.html";

/// Count a table's runs under each row order, beside the theory's bounds
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    report: ReportFlags,
}

pub fn run(args: Args) -> Result<()> {
    report::run(&args.report, Lead::Runs)
}

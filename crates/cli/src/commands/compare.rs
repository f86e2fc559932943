//! `colfold compare`: a table's size and speed in each format.

use crate::error::Result;
use crate::flags::ReportFlags;
use crate::report::{self, Lead};

const EXAMPLES: &str = "\
Examples:
  colfold compare sales.csv
  colfold compare sales.csv --limit 1000 --json
  colfold compare sales.csv --html sizes.html";

/// Write and read back a table as CSV, Arrow, Parquet and colfold, and print sizes and times
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    report: ReportFlags,
}

pub fn run(args: Args) -> Result<()> {
    report::run(&args.report, Lead::Sizes)
}

//! `colfold aggregate`: counts, sums and other summaries, computed on the encoded data.

use std::path::PathBuf;

use colfold::parse_bytes;

use crate::error::Result;
use crate::flags::{OutputFlags, column_names};
use crate::progress::ProgressLine;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  colfold aggregate sales.cfd -a 'count(*)' -a 'median(price)'
  colfold aggregate sales.cfd -a 'sum(units * price) AS revenue' --group-by region,category
  colfold aggregate sales.cfd -a 'percentile(units, 0.95)' --where \"city LIKE 'M%'\" --explain";

/// Compute exact aggregates, with an optional filter and groups
///
/// The result has the group columns and then the aggregates, with one row for each group, sorted.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// .cfd files, folders of them or URLs, read as one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// count(*), count(x), count(distinct x), sum, avg, min, max, median, percentile(x, 0.95),
    /// mode, variance or stddev, perhaps with AS NAME; x may use +, - and *. May be repeated
    #[arg(short, long = "aggregate", required = true, value_name = "EXPR")]
    aggregates: Vec<String>,

    /// One result row for each combination of these columns: a,b
    #[arg(short, long, value_name = "NAMES")]
    group_by: Vec<String>,

    /// Only the rows that meet a SQL condition, as in `scan`
    #[arg(short = 'w', long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    filter: Option<String>,

    /// Fail rather than use more than this for groups and distinct values, such as 2GiB
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<usize>,

    /// Tell on standard error which pages were skipped, answered from statistics or decoded, and
    /// the bytes read
    #[arg(long)]
    explain: bool,

    #[command(flatten)]
    output: OutputFlags,
}

pub fn run(args: Args) -> Result<()> {
    let groups = column_names("group_by", &args.group_by)?;
    let output = args.output.create()?;
    let progress = ProgressLine::start("aggregating");
    let mut query = colfold::open(&args.files)?.aggregate(&args.aggregates).group_by(groups);
    if let Some(filter) = &args.filter {
        query = query.filter(filter);
    }
    if let Some(bytes) = args.memory {
        query = query.memory_limit(bytes);
    }
    let (result, explanation) = query.run_explained()?;
    drop(progress);
    args.output.summarize(output.write(result.schema(), [Ok(result)])?);
    if args.explain {
        terminal::warn(explanation);
    }
    Ok(())
}

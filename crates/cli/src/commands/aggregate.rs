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
  colfold aggregate sales.cfd -a 'percentile(units, 0.95)' --where \"city LIKE 'M%'\" --explain
  colfold aggregate sales.cfd -a 'sum(price) / count(*) AS r' --group-by 'month(date)'
  colfold aggregate sales.cfd -a 'count(*) AS n' --group-by city --order-by 'n desc' --limit 3";

/// Compute exact aggregates, with an optional filter and groups
///
/// The result has the group columns and then the aggregates, with one row for each group, in
/// the order of the groups unless --order-by gives another.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct AggregateArgs {
    /// .cfd files, folders of them or URLs, read as one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// count(*), count(x), count(distinct x), sum, avg, min, max, median, percentile(x, 0.95),
    /// mode, variance or stddev, perhaps with AS NAME. +, -, * and / work within and between
    /// them. May be repeated
    #[arg(short, long = "aggregate", required = true, value_name = "EXPR")]
    aggregates: Vec<String>,

    /// One result row for each combination of these columns or formulas, such as region,year(ts)
    #[arg(short, long, value_name = "NAMES")]
    group_by: Vec<String>,

    /// Only the rows that meet a SQL condition, as in `scan`
    #[arg(short = 'w', long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    filter: Option<String>,

    /// Sort the result by its columns, or by aggregates: 'total desc, region nulls first'
    #[arg(long, value_name = "TERMS", allow_hyphen_values = true)]
    order_by: Vec<String>,

    /// Only the first N rows of the result
    #[arg(short = 'n', long, value_name = "N")]
    limit: Option<usize>,

    /// The most memory for groups and distinct values, such as 2GiB. Further groups spill to disk
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<usize>,

    /// Where groups spill to, in place of the system's temporary folder
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,

    /// Tell on standard error which pages were skipped, answered from statistics or decoded, and
    /// the bytes read
    #[arg(long)]
    explain: bool,

    #[command(flatten)]
    output: OutputFlags,
}

pub fn run(args: AggregateArgs) -> Result<()> {
    let groups = group_keys(&args.group_by)?;
    let order = args.order_by.iter().flat_map(|list| split_terms(list).unwrap_or(vec![list]));
    let output = args.output.create()?;
    let progress = ProgressLine::start("aggregating");
    let mut query = colfold::open(&args.files)?.aggregate(&args.aggregates).group_by(groups);
    query = query.order_by(order).limit(args.limit.unwrap_or(usize::MAX));
    if let Some(filter) = &args.filter {
        query = query.filter(filter);
    }
    if let Some(bytes) = args.memory {
        query = query.memory_limit(bytes);
    }
    if let Some(folder) = args.temp_dir {
        query = query.temp_dir(folder);
    }
    let batches = query.batches()?;
    let explanation = batches.explain();
    drop(progress);
    args.output.summarize(output.write(batches.schema(), batches.map(|batch| Ok(batch?)))?);
    if args.explain {
        terminal::warn(explanation);
    }
    Ok(())
}

/// Names, which are quoted if odd, and formulas, which stay as they are.
fn group_keys(lists: &[String]) -> Result<Vec<String>> {
    let mut keys = Vec::new();
    for list in lists {
        let names = |text: &str| column_names("group_by", &[text.to_owned()]);
        let Some(terms) = split_terms(list).filter(|terms| !terms.contains(&"")) else {
            keys.extend(names(list)?);
            continue;
        };
        keys.extend(terms.into_iter().map(|term| match names(term).as_deref() {
            Ok([name]) => name.clone(),
            _ => term.to_owned(),
        }));
    }
    Ok(keys)
}

/// Splits at the commas that are outside parentheses and double quotes; `None` if those don't pair.
fn split_terms(list: &str) -> Option<Vec<&str>> {
    let (mut depth, mut is_quoted) = (0, false);
    let ends_term = |next: char| {
        match next {
            '"' => is_quoted = !is_quoted,
            '(' if !is_quoted => depth += 1,
            ')' if !is_quoted => depth -= 1,
            _ => {}
        }
        next == ',' && depth == 0 && !is_quoted
    };
    let terms = list.split(ends_term).map(str::trim).collect();
    (depth == 0 && !is_quoted).then_some(terms)
}

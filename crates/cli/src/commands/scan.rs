//! `colfold scan`: rows out of colfold files.

use std::ops::Range;
use std::path::PathBuf;

use colfold::arrow::array::RecordBatchReader;
use colfold::{LabelledBatches, Reader, Scan};

use crate::error::{Failure, Result};
use crate::flags::{OutputFlags, SelectFlags};
use crate::progress::ProgressLine;
use crate::terminal;
use colfold::wording::counted;

const EXAMPLES: &str = "\
Examples:
  colfold scan sales.cfd --limit 10
  colfold scan sales.cfd --columns city,units --where \"date >= '2024-01-15' AND units > 1\"
  colfold scan sales.cfd --rows 5,900,20..30 --format jsonl
  colfold scan sales.cfd -o sales.parquet
  colfold scan sales.cfd --salvage -o rescued.parquet";

/// Print rows, or write them as Parquet, Arrow, CSV or JSON Lines
///
/// Rows come in stored order, which is the input's only for a file written with --keep-order.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ScanArgs {
    /// .cfd files, folders of them or URLs, read as one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    select: SelectFlags,

    /// Stop after this many rows
    #[arg(short = 'n', long, value_name = "N")]
    limit: Option<usize>,

    /// Only the rows at these stored positions, counted from 0, in this order; 20..30 is the ten
    /// rows from 20 to 29
    #[arg(long, value_name = "POSITIONS", value_delimiter = ',', value_parser = parse_positions)]
    #[arg(conflicts_with = "filter")]
    rows: Vec<Range<u64>>,

    /// Read what is left of a damaged file. Reports what is missing, and exits 1 if anything is
    #[arg(long)]
    salvage: bool,

    /// Tell on standard error which pages were skipped or decoded, and the bytes read
    #[arg(long)]
    explain: bool,

    #[command(flatten)]
    output: OutputFlags,
}

pub fn run(args: ScanArgs) -> Result<()> {
    let output = args.output.create()?;
    let reader = colfold::open(&args.files)?;
    let scan = args.scan(&reader)?;
    let known = args.select.filter.is_none() && args.rows.is_empty();
    let is_whole = known && args.limit.is_none_or(|limit| limit as u64 >= reader.rows());
    let mut batches = match output.keeps_metadata && !is_whole {
        true => LabelledBatches::new(scan, &reader)?,
        false => scan.build()?.into(),
    };

    // On standard output a bar would land among the rows, or among those of the next command.
    let progress =
        args.output.file().map_or_else(ProgressLine::hidden, |_| ProgressLine::start("scanning"));
    let total = if known { reader.rows().min(args.limit.unwrap_or(usize::MAX) as u64) } else { 0 };
    let mut done = 0;
    let schema = batches.schema();
    let rows = output.write(
        schema,
        batches.by_ref().map(|batch| {
            let batch = batch.map_err(|error| args.with_way_out(error.into()))?;
            done += batch.num_rows() as u64;
            progress.set("scanning", done, total);
            Ok(batch)
        }),
    )?;
    drop(progress);

    args.output.summarize(rows);
    let batches = batches.batches();
    if args.explain {
        terminal::warn(batches.explain());
    }
    if batches.losses().is_empty() {
        return Ok(());
    }
    batches.losses().iter().for_each(|loss| terminal::warn(format_args!("lost: {loss}")));
    Err(Failure::Failed(format!(
        "the table is damaged; the output has {} and lacks what is listed above",
        counted(rows, "row")
    )))
}

impl ScanArgs {
    fn scan(&self, reader: &Reader) -> Result<Scan> {
        let mut scan = self.select.scan(reader)?.salvage(self.salvage);
        if let Some(limit) = self.limit {
            scan = scan.limit(limit);
        }
        if let Some(beyond) = self.rows.iter().find(|range| range.end > reader.rows()) {
            return Err(Failure::Usage(format!(
                "--rows names row {}, but the table has {}, counted from 0",
                beyond.end - 1,
                counted(reader.rows(), "row")
            )));
        }
        Ok(match self.rows.as_slice() {
            [] => scan,
            [range] => scan.row_range(range.clone()),
            ranges => scan.rows(ranges.iter().cloned().flatten()),
        })
    }

    fn with_way_out(&self, error: colfold::Error) -> Failure {
        match error {
            colfold::Error::Damaged { .. } if !self.salvage => {
                Failure::Failed(format!("{error}; --salvage reads what is left"))
            }
            other => other.into(),
        }
    }
}

fn parse_positions(text: &str) -> Result<Range<u64>, &'static str> {
    let number = |text: &str| text.trim().parse::<u64>().ok();
    let range = match text.split_once("..") {
        Some((start, end)) => number(start).zip(number(end)),
        None => number(text).and_then(|row| Some((row, row.checked_add(1)?))),
    };
    let range = range.filter(|(start, end)| start <= end).map(|(start, end)| start..end);
    range.ok_or("expected a row number such as 5, or an ascending range such as 20..30")
}

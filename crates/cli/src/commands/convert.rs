//! `colfold convert`: any table to a colfold file, or to a folder of them.

use std::io::IsTerminal;
use std::path::PathBuf;

use colfold::wording::{abridged, counted, shell_word, size};
use colfold::{RowOrder, Written};

use crate::error::{Failure, Result};
use crate::flags::{FolderFlags, InputFlags, SelectFlags, WriteFlags, with_matching_paths};
use crate::progress::ProgressLine;
use crate::terminal::{Stdout, is_stdout, note};

const EXAMPLES: &str = "\
Examples:
  colfold convert sales.csv -o sales.cfd
  colfold convert sales.csv -o ordered.cfd --keep-order
  colfold convert sales.csv -o daily.cfd --sort-by date --profile fast
  colfold convert sales.csv -o north.cfd --where \"region = 'North'\" --columns city,units
  colfold convert sales.csv -o sales/ --max-file-size 512MB --memory 2GiB
  colfold convert sales.csv -o daily/ --append --partition-by region
  colfold convert - -o piped.cfd --type units=int8 < sales.csv";

/// Convert tables to a .cfd file. Rows are reordered unless you pass --keep-order
///
/// Reordering is what makes the file small. Values, types and the order of the columns come back
/// exactly. OUTPUT appears complete or not at all, and may be one of the inputs.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ConvertArgs {
    /// Parquet, CSV, TSV, JSON Lines, Arrow or .cfd files, perhaps gzip or zstd compressed;
    /// folders of them; or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The .cfd file to write, a table's folder ending in /, or a .parquet file for Parquet with reordered rows
    #[arg(short, long, value_name = "OUTPUT")]
    output: PathBuf,

    /// Replace OUTPUT and the --save-plan file if they exist
    #[arg(short, long)]
    force: bool,

    /// Save the chosen plan as JSON, to apply to the table's other parts with --plan
    #[arg(long, value_name = "FILE")]
    save_plan: Option<PathBuf>,

    #[command(flatten)]
    select: SelectFlags,

    #[command(flatten)]
    folder: FolderFlags,

    #[command(flatten)]
    write: WriteFlags,

    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: ConvertArgs) -> Result<()> {
    let to_stdout = is_stdout(&args.output);
    if to_stdout && std::io::stdout().is_terminal() {
        return Err(Failure::Usage("a .cfd file is binary; pass -o FILE or use a pipe".into()));
    }
    let progress = ProgressLine::start("opening");
    let options = args.input.options()?.writer(args.write.options()?).force(args.force);
    let options = args.folder.add_to(args.select.add_to(options)?)?;
    let options = progress.follow(args.save_plan.iter().fold(options, colfold::Options::save_plan));
    let inputs = with_matching_paths(&args.inputs)?;
    let written = match to_stdout {
        true => colfold::convert_to_stream(&inputs, Stdout, &options)?,
        false => colfold::convert(&inputs, &args.output, &options)?,
    };
    drop(progress);
    summarize(&written, &args);
    Ok(())
}

fn summarize(written: &Written, args: &ConvertArgs) {
    let files = written.files.map(|files| format!(" in {}", counted(files as u64, "file")));
    let share = written.input_bytes.map(|before| {
        let percent = 100.0 * written.bytes as f64 / before.max(1) as f64;
        format!(", {percent:.1}% of the input's {}", size(before))
    });
    note(format_args!(
        "{}: {}, {}, {}{}{}",
        args.output.display(),
        counted(written.rows, "row"),
        counted(written.columns as u64, "column"),
        size(written.bytes),
        files.unwrap_or_default(),
        share.unwrap_or_default(),
    ));

    let (key, order) = (written.plan.sort_key(), written.plan.row_order());
    if args.write.keep_order && written.files.is_some_and(|files| files > 1) {
        note("Rows are read back in input order, within each partition if there are any.");
    } else if args.write.keep_order {
        note("Rows are read back in input order.");
    } else if order == RowOrder::Input {
        note("Rows stayed in input order this time; only --keep-order promises that.");
    } else {
        if !key.is_empty() {
            note(format_args!("Sort key ({}): {}", order.name(), abridged(&key)));
        }
        note("Rows were reordered; pass --keep-order to read them back in input order.");
    }
    if let Some(column) = written.lost_order.as_ref().filter(|_| !args.write.keep_order) {
        note(format_args!(
            "The input was in order of {column}, so range filters on it now read more; pass \
             --sort-by {} if you run those.",
            shell_word(column)
        ));
    }
    if let Some(column) = &written.index_column {
        note(format_args!("The pandas index is stored as the column {column}."));
    }
}

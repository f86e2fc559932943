//! `colfold verify`: checks a file on its own, and against the table that it was made from.

use std::path::PathBuf;

use colfold::Locations;
use colfold::wording::counted;

use crate::error::Result;
use crate::flags::{InputFlags, SelectFlags, with_matching_paths};
use crate::progress::ProgressLine;
use crate::terminal::note;

const EXAMPLES: &str = "\
Examples:
  colfold verify sales.cfd
  colfold verify sales.cfd --against sales.csv
  colfold verify piped.cfd --against sales.csv --type units=int8";

/// Check checksums, statistics and the sort order, and that nothing was lost in converting
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("columns", |arg| arg.requires("against").help("As given to `convert`")))]
#[command(mut_arg("filter", |arg| arg.requires("against").help("As given to `convert`")))]
pub struct VerifyArgs {
    /// .cfd files, folders of them or URLs, read as one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Also check for the same schema and rows as these inputs: floats bit for bit, and in order
    /// if FILE was written with --keep-order. Repeat the reading flags that `convert` had
    #[arg(long, num_args = 1.., value_name = "INPUT")]
    against: Vec<PathBuf>,

    #[command(flatten)]
    select: SelectFlags,

    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: VerifyArgs) -> Result<()> {
    let inputs = with_matching_paths(&args.against)?;
    let (table, against) = (Locations::from(&args.files), Locations::from(&inputs));
    let progress = ProgressLine::start("verifying");
    let options = progress.follow(args.select.add_to(args.input.options()?)?);
    let verified = match against.is_empty() {
        true => colfold::verify(table.clone(), &options)?,
        false => colfold::verify_against(table.clone(), against.clone(), &options)?,
    };
    drop(progress);
    let rows = counted(verified.rows, "row");
    note(format_args!("{table}: {rows}; checksums, statistics and sort order are good"));
    if !against.is_empty() {
        let order = if verified.keeps_order { ", in the same order" } else { "" };
        note(format_args!("{table}: the same schema and rows as {against}{order}"));
    }
    Ok(())
}

//! `colfold inspect`: where a table's bytes go, and why its rows have their order.

use std::path::PathBuf;

use colfold::Description;

use crate::error::Result;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  colfold inspect sales.cfd
  colfold inspect sales.cfd --json";

/// Show a file's sort key, and each column's bytes and codecs
///
/// The bytes of the columns and of the metadata add up to the file's size.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct InspectArgs {
    /// .cfd files, folders of them or URLs, read as one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: InspectArgs) -> Result<()> {
    let description = Description::of(&colfold::open(&args.files)?)?;
    Ok(match args.json {
        true => terminal::print(format_args!("{:#}", description.to_json())),
        false => terminal::print(description),
    }?)
}

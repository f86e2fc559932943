//! The table that `analyze` and `compare` report on, and where the report goes.

use std::path::PathBuf;

use colfold::{Options, parse_bytes};

use super::{InputFlags, SelectFlags};
use crate::error::Result;

#[derive(clap::Args)]
pub struct ReportFlags {
    /// Parquet, CSV, TSV, JSON Lines, Arrow or .cfd files; folders; or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,

    /// Print JSON
    #[arg(long)]
    pub json: bool,

    /// Also write a self-contained page of charts, with both the runs and the sizes
    #[arg(long, value_name = "REPORT")]
    pub html: Option<PathBuf>,

    /// Replace REPORT if it exists
    #[arg(short, long)]
    pub force: bool,

    #[command(flatten)]
    pub select: SelectFlags,

    /// Use only the first N rows
    #[arg(short = 'n', long, value_name = "N")]
    pub limit: Option<usize>,

    /// Memory to use, such as 1GiB; of a larger table, only the first rows are used [default: half
    /// of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes, help_heading = "General")]
    pub memory: Option<usize>,

    #[command(flatten)]
    pub input: InputFlags,
}

impl ReportFlags {
    pub fn options(&self) -> Result<Options> {
        let options = self.select.add_to(self.input.options()?)?;
        let options = self.limit.into_iter().fold(options, Options::limit);
        Ok(self.memory.into_iter().fold(options, Options::memory))
    }
}

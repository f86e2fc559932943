//! `colfold compact`: sorts a table's small files together.

use std::path::PathBuf;
use std::time::Duration;

use colfold::wording::{counted, size};
use colfold::{Compacted, Options, parse_bytes};

use crate::error::Result;
use crate::flags::WriteFlags;
use crate::progress::ProgressLine;
use crate::terminal::note;

const EXAMPLES: &str = "\
Examples:
  colfold compact daily
  colfold compact daily/region=North --sort-by date --memory 2GiB";

/// Merge the small files of each of a table's partitions, and sort their rows together
///
/// Readers and appends can go on meanwhile. No file is deleted until its rows have been read back
/// from the new one. What killed appends and compactions have left is cleared away.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct CompactArgs {
    /// The table's folder or one of its partitions, as a path or a URL
    #[arg(value_name = "FOLDER")]
    folder: PathBuf,

    /// Merge the files of up to half this size, into files of at most this size [default: about
    /// 512MiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_file_size: Option<usize>,

    /// In an object store, undo the changes that have been silent for this long [default: 3600]
    #[arg(long, value_name = "SECONDS")]
    abandon_after: Option<u64>,

    /// Where to spill rows, and to keep files until they are uploaded
    #[arg(long, value_name = "FOLDER", help_heading = "General")]
    temp_dir: Option<PathBuf>,

    #[command(flatten)]
    write: WriteFlags,
}

pub fn run(args: CompactArgs) -> Result<()> {
    let progress = ProgressLine::start("opening");
    let options =
        args.temp_dir.iter().fold(Options::new().writer(args.write.options()?), Options::temp_dir);
    let options =
        args.max_file_size.iter().fold(options, |all, &bytes| all.max_file_size(bytes as u64));
    let silence = args.abandon_after.map(Duration::from_secs);
    let options = progress.follow(silence.into_iter().fold(options, Options::abandon_after));
    let compacted = colfold::compact(&args.folder, &options)?;
    drop(progress);
    summarize(&compacted, &args);
    Ok(())
}

fn summarize(done: &Compacted, args: &CompactArgs) {
    let files = |count: usize| counted(count as u64, "file");
    let before = format!(
        "{}: {}, {}",
        args.folder.display(),
        files(done.files_before),
        size(done.bytes_before)
    );
    match (done.files_after, done.bytes_after) == (done.files_before, done.bytes_before) {
        true => note(format_args!("{before}; none was merged")),
        false => note(format_args!(
            "{before}, now {}, {}",
            files(done.files_after),
            size(done.bytes_after)
        )),
    }
    if done.files_skipped > 0 {
        note(format_args!("Left {} that another change got to first.", files(done.files_skipped)));
    }
    if done.cleared > 0 {
        note(format_args!("Cleared away {}.", counted(done.cleared as u64, "killed change")));
    }
}

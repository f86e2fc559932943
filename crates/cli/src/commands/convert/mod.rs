//! `colfold convert`: any table to a colfold file, or to a folder of them.

mod summary;

use std::fs::{self, File};
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use colfold_reader::Reader;
use colfold_tabular::folder::{files_below, is_companion};
use colfold_tabular::{OutputFormat, names_another_format};
use colfold_writer::{Summary, WriteOptions, Writer, parse_bytes};
use summary::Written;

use crate::error::{Error, Result};
use crate::flags::{InputFlags, SelectFlags, WriteFlags};
use crate::folder::NewFolder;
use crate::progress::Progress;
use crate::reordered_parquet::{self, Candidates};
use crate::resources::Resources;
use crate::rows::Rows;
use crate::split::split;
use crate::{location, sink};

const EXAMPLES: &str = "\
Examples:
  colfold convert sales.csv -o sales.cfd
  colfold convert sales.csv -o ordered.cfd --keep-order
  colfold convert sales.csv -o daily.cfd --sort-by date --profile fast
  colfold convert sales.csv -o north.cfd --where \"region = 'North'\" --columns city,units
  colfold convert sales.csv -o sales/ --max-file-size 512MB --memory 2GiB
  colfold convert - -o piped.cfd --type units=int8 < sales.csv";

/// Convert tables to a .cfd file. Rows are reordered unless you pass --keep-order
///
/// Reordering is what makes the file small. Values, types and the order of the columns come back
/// exactly. OUTPUT appears complete or not at all, and may be one of the inputs.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Parquet, CSV, TSV, JSON Lines, Arrow or .cfd files, perhaps gzip or zstd compressed;
    /// folders of them; or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The .cfd file to write, or a .parquet file for Parquet with reordered rows
    #[arg(short, long, value_name = "OUTPUT")]
    output: PathBuf,

    /// Replace OUTPUT and the --save-plan file if they exist
    #[arg(short, long)]
    force: bool,

    /// Make OUTPUT a folder of files of at most this size, each a range of the sort key
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_file_size: Option<usize>,

    /// Save the chosen plan as JSON, to apply to the table's other parts with --plan
    #[arg(long, value_name = "FILE")]
    save_plan: Option<PathBuf>,

    #[command(flatten)]
    select: SelectFlags,

    #[command(flatten)]
    write: WriteFlags,

    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> Result<()> {
    args.check_output()?;
    let options = args.write.options(args.input.temp_dir.as_deref())?;
    let plan_file = args.save_plan.as_ref().map(|path| location::create(path, args.force));
    let plan_file = plan_file.transpose()?;
    let written = match args.max_file_size {
        None if args.is_parquet() => args.write_parquet(options),
        None => args.write_file(options),
        Some(limit) => args.write_folder(options, limit as u64),
    };
    let written = written.map_err(|error| error.with_output(args.output.display()))?;
    if let Some(mut file) = plan_file {
        let json = written.plan.to_json();
        writeln!(file, "{}", json.trim_end()).map_err(Error::io("cannot write the plan"))?;
        file.commit()?;
    }
    written.summarize(&args);
    Ok(())
}

impl Args {
    fn check_output(&self) -> Result<()> {
        let name = self.output.display();
        let absolute = |path| std::path::absolute(path).ok();
        let is_folder = self.max_file_size.is_some();
        let problem = if self.save_plan.as_ref().and_then(absolute) == absolute(&self.output) {
            format!("--save-plan and OUTPUT are both {name}")
        } else if self.is_parquet() && is_folder {
            "--max-file-size makes a folder of .cfd files, not Parquet".to_owned()
        } else if !self.is_parquet() && names_another_format(&self.output) {
            format!(
                "convert writes .cfd and .parquet files, not {name}; for text or Arrow, convert to \
                 .cfd and then use `colfold scan -o`"
            )
        } else if sink::is_stdout(&self.output) && std::io::stdout().is_terminal() {
            "a .cfd file is binary; pass -o FILE or use a pipe".to_owned()
        } else if !is_folder && self.output.to_string_lossy().ends_with(std::path::is_separator) {
            format!("{name} is a folder; name a file, or pass --max-file-size")
        } else if let Some(input) = self.inputs.iter().find(|it| is_among(&self.output, it)) {
            format!(
                "{name} is among the files of {}, so it would be read beside those it was made \
                 from; remove it, or name the files to read",
                input.display()
            )
        } else {
            return Ok(());
        };
        Err(Error::Usage(problem))
    }

    fn is_parquet(&self) -> bool {
        OutputFormat::from_path(&self.output) == Some(OutputFormat::Parquet)
    }

    fn rows(&self) -> Result<Rows> {
        Rows::open(&self.inputs, &self.input, &self.select, self.write.keep_order)
    }

    fn write_file(&self, options: WriteOptions) -> Result<Written> {
        let mut sink = location::create(&self.output, self.force)?;
        let rows = self.rows()?;
        let summary = write(&rows, &mut sink, options, &Progress::start("reading"))?;
        sink.commit()?;
        let file_sizes = vec![summary.bytes];
        Ok(Written::new(rows, summary, file_sizes))
    }

    fn write_parquet(&self, options: WriteOptions) -> Result<Written> {
        let candidates = Candidates::allowed_by(&self.write, options)?;
        let resources = Resources::new(self.write.memory, self.input.temp_dir.as_deref());
        let mut sink = location::create(&self.output, self.force)?;
        let (rows, progress) = (self.rows()?, Progress::start("reading"));
        let (file, plan) = reordered_parquet::write(
            &mut sink,
            &rows.schema,
            candidates,
            resources,
            &progress,
            |visit| rows.for_each(&progress, visit),
        )?;
        sink.commit()?;
        let (lost_order, file_sizes) = (plan.lost_order(), vec![file.bytes]);
        Ok(Written { rows, row_count: file.rows, plan, lost_order, file_sizes })
    }

    /// Key ranges are known only once every row is sorted, so the table is first written whole.
    fn write_folder(&self, options: WriteOptions, limit: u64) -> Result<Written> {
        let folder = NewFolder::create(&self.output, self.force)?;
        let rows = self.rows()?;
        let progress = Progress::start("reading");
        let failed = || Error::writing(&self.output);
        let whole = folder.path().join("whole.tmp");
        let file = File::create(&whole).map_err(failed())?;
        let summary = write(&rows, file, options.clone(), &progress)?;
        let options = options.plan(summary.plan.clone());
        let file_sizes = split(&Reader::open(&whole)?, folder.path(), limit, &options, &progress)?;
        fs::remove_file(whole).map_err(failed())?;
        folder.commit()?;
        Ok(Written::new(rows, summary, file_sizes))
    }
}

/// Whether reading `folder` would read `output`, and other files too.
fn is_among(output: &Path, folder: &Path) -> bool {
    let (Ok(output), Ok(folder)) = (output.canonicalize(), folder.canonicalize()) else {
        return false;
    };
    let files = files_below(&folder).unwrap_or_default();
    let (own, others): (Vec<_>, Vec<_>) =
        files.iter().filter(|file| !is_companion(file)).partition(|file| file.starts_with(&output));
    !own.is_empty() && !others.is_empty()
}

fn write(
    rows: &Rows,
    sink: impl Write + Send,
    options: WriteOptions,
    progress: &Progress,
) -> Result<Summary> {
    let mut writer = Writer::try_new(sink, rows.schema.clone(), progress.follow(options))?;
    rows.for_each(progress, |batch| Ok(writer.write(batch)?))?;
    Ok(writer.close()?)
}

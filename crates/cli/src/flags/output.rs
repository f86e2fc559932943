//! Where and how a query's result is written.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use colfold_tabular::{OutputFormat, OutputOptions, TableWriter};

use crate::error::{Error, Result};
use crate::location;
use crate::sink::{self, Sink};
use crate::terminal;
use crate::wording::counted;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Write to a .parquet, .arrow, .csv, .tsv or .jsonl file [default: standard output]
    #[arg(short, long, value_name = "OUTPUT")]
    output: Option<PathBuf>,

    /// table, csv, tsv, jsonl, arrow, arrows or parquet [default: by OUTPUT's extension; a table
    /// on a terminal, and CSV into a pipe]
    #[arg(long, value_name = "FORMAT")]
    format: Option<OutputFormat>,

    /// Replace OUTPUT if it exists
    #[arg(short, long)]
    pub force: bool,

    /// In CSV and TSV, put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    spreadsheet_safe: bool,
}

/// An output that is open, and waits for its table.
pub struct TableOutput {
    sink: Box<dyn Sink>,
    options: OutputOptions,
    name: String,
}

impl OutputFlags {
    /// Opens the output. Call it before the query, so that a refusal costs no wait.
    pub fn create(&self) -> Result<TableOutput> {
        let format = self.format()?;
        if self.spreadsheet_safe && !matches!(format, OutputFormat::Csv | OutputFormat::Tsv) {
            return Err(Error::Usage("--spreadsheet-safe needs --format csv or tsv".into()));
        }
        let binary = matches!(
            format,
            OutputFormat::Arrow | OutputFormat::ArrowStream | OutputFormat::Parquet
        );
        if binary && self.is_terminal() {
            return Err(Error::Usage("this format is binary; pass -o FILE or use a pipe".into()));
        }
        Ok(TableOutput {
            sink: location::create(self.file().unwrap_or(Path::new("-")), self.force)?,
            options: OutputOptions::new(format).with_spreadsheet_safe(self.spreadsheet_safe),
            name: self.file().map_or("standard output".into(), |path| path.display().to_string()),
        })
    }

    /// OUTPUT, unless it is standard output.
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| !sink::is_stdout(path))
    }

    /// Says what went into OUTPUT. Rows on standard output speak for themselves.
    pub fn summarize(&self, rows: u64) {
        if let Some(path) = self.file() {
            terminal::note(format_args!("{}: {}", path.display(), counted(rows, "row")));
        }
    }

    fn is_terminal(&self) -> bool {
        self.file().is_none() && std::io::stdout().is_terminal()
    }

    fn format(&self) -> Result<OutputFormat> {
        match (self.format, self.file()) {
            (Some(format), _) => Ok(format),
            (None, None) if self.is_terminal() => Ok(OutputFormat::Table),
            (None, None) => Ok(OutputFormat::Csv),
            (None, Some(path)) => OutputFormat::from_path(path).ok_or_else(|| {
                let hint = match path.extension().is_some_and(|extension| extension == "cfd") {
                    true => "`colfold convert` writes .cfd files, and takes --columns and --where",
                    false => "end it in .parquet, .arrow, .csv, .tsv or .jsonl, or pass --format",
                };
                Error::Usage(format!("no output format goes with {}; {hint}", path.display()))
            }),
        }
    }
}

impl TableOutput {
    /// Writes the table and commits it. Returns the number of rows.
    pub fn write(
        mut self,
        schema: SchemaRef,
        batches: impl IntoIterator<Item = Result<RecordBatch>>,
    ) -> Result<u64> {
        let named = |error| Error::from(error).with_output(&self.name);
        let mut writer = TableWriter::new(&mut self.sink, schema, &self.options).map_err(named)?;
        let mut rows = 0;
        for batch in batches {
            let batch = batch?;
            rows += batch.num_rows() as u64;
            writer.write(&batch).map_err(named)?;
        }
        writer.close().map_err(named)?;
        self.sink.commit()?;
        Ok(rows)
    }
}

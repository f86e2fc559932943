//! Where and how a query's result is written.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use colfold::arrow::array::RecordBatch;
use colfold::arrow::datatypes::SchemaRef;
use colfold::{Error, ExportFormat, ExportOptions, Exporter, NewFile, StoreOptions};

use crate::error::{Failure, Result};
use crate::terminal::{self, Stdout};
use colfold::wording::counted;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Write to a .parquet, .arrow, .csv, .tsv or .jsonl file [default: standard output]
    #[arg(short, long, value_name = "OUTPUT")]
    output: Option<PathBuf>,

    /// table, csv, tsv, jsonl, arrow, arrows or parquet [default: by OUTPUT's extension; a table
    /// on a terminal, and CSV into a pipe]
    #[arg(long, value_name = "FORMAT")]
    format: Option<ExportFormat>,

    /// Replace OUTPUT if it exists
    #[arg(short, long)]
    pub force: bool,

    /// In CSV and TSV, put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    spreadsheet_safe: bool,
}

/// An output that is open, and waits for its table.
pub struct TableOutput {
    /// Whether the format holds the schema's metadata, as Arrow and Parquet do.
    pub keeps_metadata: bool,
    sink: NewFile,
    options: ExportOptions,
    name: String,
}

/// Starts a file at a path or a URL, or standard output for `-`.
pub fn create_output(location: &Path, force: bool) -> Result<NewFile> {
    match terminal::is_stdout(location) {
        true => Ok(NewFile::stream(Stdout)),
        false => Ok(NewFile::create(location, force, &StoreOptions::new())?),
    }
}

impl OutputFlags {
    /// Opens the output. Call it before the query, so that a refusal costs no wait.
    pub fn create(&self) -> Result<TableOutput> {
        let format = self.format()?;
        if self.spreadsheet_safe && !matches!(format, ExportFormat::Csv | ExportFormat::Tsv) {
            return Err(Failure::Usage("--spreadsheet-safe needs --format csv or tsv".into()));
        }
        let binary = matches!(
            format,
            ExportFormat::Arrow | ExportFormat::ArrowStream | ExportFormat::Parquet
        );
        if binary && self.is_terminal() {
            return Err(Failure::Usage("this format is binary; pass -o FILE or use a pipe".into()));
        }
        Ok(TableOutput {
            keeps_metadata: binary,
            sink: create_output(self.file().unwrap_or(Path::new("-")), self.force)?,
            options: ExportOptions::new(format)
                .with_spreadsheet_safe(self.spreadsheet_safe)
                .with_ordered_dictionaries(true),
            name: self.file().map_or("standard output".into(), |path| path.display().to_string()),
        })
    }

    /// OUTPUT, unless it is standard output.
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| !terminal::is_stdout(path))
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

    fn format(&self) -> Result<ExportFormat> {
        match (self.format, self.file()) {
            (Some(format), _) => Ok(format),
            (None, None) if self.is_terminal() => Ok(ExportFormat::Table),
            (None, None) => Ok(ExportFormat::Csv),
            (None, Some(path)) => ExportFormat::from_path(path).ok_or_else(|| {
                let hint = match path.extension().is_some_and(|extension| extension == "cfd") {
                    true => "`colfold convert` writes .cfd files, and takes --columns and --where",
                    false => "end it in .parquet, .arrow, .csv, .tsv or .jsonl, or pass --format",
                };
                Failure::Usage(format!("no output format goes with {}; {hint}", path.display()))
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
        let named = |error: Error| error.with_output(&self.name);
        let mut writer = Exporter::new(&mut self.sink, schema, &self.options).map_err(named)?;
        let mut rows = 0;
        for batch in batches {
            let batch = batch?;
            rows += batch.num_rows() as u64;
            writer.write(&batch).map_err(named)?;
        }
        writer.close().map_err(named)?;
        self.sink.commit().map_err(named)?;
        Ok(rows)
    }
}

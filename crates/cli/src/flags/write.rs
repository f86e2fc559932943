//! How to order and encode a colfold file.

use std::path::PathBuf;

use colfold::{Codec, WriteOptions, parse_bytes, read_plan};

use crate::error::Result;
use crate::spelling::valid;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Order and encoding")]
pub struct WriteFlags {
    /// Readers get the rows in input order. Without this, rows are reordered
    #[arg(long)]
    pub keep_order: bool,

    /// Start the sort key with these, for the filters you run most: 'a, b desc, day(ts)'
    #[arg(long, value_name = "COLUMNS")]
    pub sort_by: Vec<String>,

    /// Index these columns, for filters with =, IN and IS NULL: 'order_id,email'
    #[arg(long, value_name = "COLUMNS", value_parser = valid("index"))]
    index: Vec<String>,

    /// small; fast, for a short search and only codecs that decode at memory speed; or archive,
    /// for the smallest file at up to ten times the time to write and to scan. Appends and `compact`
    /// keep a table's own [default: small]
    #[arg(long, value_name = "NAME", value_parser = valid("profile"))]
    profile: Option<String>,

    /// The newest version of the file format to use: 2, or 1 for a file that colfold 0.1.0 reads
    #[arg(long, value_name = "N", default_value = "2", value_parser = valid("format_version"))]
    format_version: String,

    /// Order of the sort key's columns: auto (by encoded size), increasing or decreasing
    /// cardinality, or schema
    #[arg(long, value_name = "ORDER", default_value = "auto", value_parser = valid("column_order"))]
    column_order: String,

    /// How rows are ordered on the key: auto, lex, gray, modular-gray, hilbert, vortex,
    /// multiple-lists, shuffle or input
    #[arg(long, value_name = "ORDER", default_value = "auto", value_parser = valid("row_order"))]
    row_order: String,

    /// How values rank within a column: natural or frequency
    #[arg(long, value_name = "ORDER", default_value = "natural", value_parser = valid("value_order"))]
    value_order: String,

    #[arg(long, value_name = "CODEC", value_parser = valid("codec"), help = codec_help())]
    codec: Vec<String>,

    /// Apply a plan saved by --save-plan in place of searching for one
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["sort_by", "column_order", "row_order", "value_order"])]
    pub plan: Option<PathBuf>,

    /// Seed for sampling and for --row-order shuffle
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Memory for the writer, such as 1GiB; past it, rows spill to --temp-dir [default: half of
    /// the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes, help_heading = "General")]
    pub memory: Option<usize>,

    /// Switch a technique off, to measure what it gains
    #[arg(long, value_name = "TECHNIQUE", value_delimiter = ',', value_parser = valid("without"), hide = true)]
    without: Vec<String>,
}

impl WriteFlags {
    pub fn options(&self) -> Result<WriteOptions> {
        let mut options = WriteOptions::new()
            .keep_order(self.keep_order)
            .set("format_version", &self.format_version)?
            .set("column_order", &self.column_order)?
            .set("row_order", &self.row_order)?
            .set("value_order", &self.value_order)?;
        if !self.sort_by.is_empty() {
            options = options.sort_by(self.sort_by.join(", "));
        }
        for (name, values) in [
            ("profile", self.profile.as_slice()),
            ("codec", &self.codec),
            ("index", &self.index),
            ("without", &self.without),
        ] {
            options = values.iter().try_fold(options, |all, value| all.set(name, value))?;
        }
        if let Some(path) = &self.plan {
            options = options.plan(read_plan(path)?);
        }
        let options = self.seed.into_iter().fold(options, WriteOptions::seed);
        Ok(self.memory.into_iter().fold(options, WriteOptions::memory))
    }
}

fn codec_help() -> String {
    let names: Vec<_> = Codec::ALL.iter().map(|codec| codec.name()).collect();
    format!(
        "Force a codec on all columns, or on one with COLUMN=CODEC: {}. May be repeated \
         [default: auto]",
        names.join(", ")
    )
}

//! How to order and encode a colfold file.

use std::path::{Path, PathBuf};

use colfold_writer::{
    Codec, ColumnOrder, Plan, Profile, RowOrder, Technique, ValueOrder, WriteOptions, parse_bytes,
};

use crate::error::{Error, Result};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Order and encoding")]
pub struct WriteFlags {
    /// Readers get the rows in input order. Without this, rows are reordered
    #[arg(long)]
    pub keep_order: bool,

    /// Start the sort key with these, for the filters you run most: 'a, b desc, day(ts)'
    #[arg(long, value_name = "COLUMNS")]
    pub sort_by: Vec<String>,

    /// small, or fast for a short search and only codecs that decode at memory speed
    #[arg(long, value_name = "NAME", default_value = "small")]
    profile: Profile,

    /// Order of the sort key's columns: auto (by encoded size), increasing or decreasing
    /// cardinality, or schema
    #[arg(long, value_name = "ORDER", default_value = "auto")]
    pub column_order: ColumnOrder,

    /// How rows are ordered on the key: auto, lex, gray, modular-gray, hilbert, vortex,
    /// multiple-lists, shuffle or input
    #[arg(long, value_name = "ORDER", default_value = "auto", value_parser = parse_row_order)]
    // The full path keeps clap from taking the type to mean an optional flag.
    pub row_order: std::option::Option<RowOrder>,

    /// How values rank within a column: natural or frequency
    #[arg(long, value_name = "ORDER", default_value = "natural")]
    pub value_order: ValueOrder,

    #[arg(long, value_name = "CODEC", value_parser = parse_codec, help = codec_help())]
    pub codec: Vec<(Option<String>, Option<Codec>)>,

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
    #[arg(long, value_name = "TECHNIQUE", value_delimiter = ',', hide = true)]
    without: Vec<Technique>,
}

impl WriteFlags {
    pub fn options(&self, temp_dir: Option<&Path>) -> Result<WriteOptions> {
        let mut options = WriteOptions::new()
            .profile(self.profile)
            .column_order(self.column_order)
            .value_order(self.value_order)
            .keep_order(self.keep_order);
        if !self.sort_by.is_empty() {
            options = options.sort_by(self.sort_by.join(", "));
        }
        if let Some(order) = self.row_order {
            options = options.row_order(order);
        }
        for choice in &self.codec {
            options = match choice {
                (Some(column), Some(codec)) => options.column_codec(column, *codec),
                (None, Some(codec)) => options.codec(*codec),
                (_, None) => options,
            };
        }
        if let Some(path) = &self.plan {
            options = options.plan(read_plan(path)?);
        }
        if let Some(seed) = self.seed {
            options = options.seed(seed);
        }
        if let Some(bytes) = self.memory {
            options = options.memory(bytes);
        }
        if let Some(folder) = temp_dir {
            options = options.temp_dir(folder);
        }
        Ok(self.without.iter().fold(options, |options, technique| options.without(*technique)))
    }
}

fn read_plan(path: &Path) -> Result<Plan> {
    let json = std::fs::read_to_string(path).map_err(Error::io(path.display()))?;
    Plan::from_json(&json).map_err(|cause| Error::Failed(format!("{}: {cause}", path.display())))
}

fn parse_row_order(name: &str) -> colfold_writer::Result<Option<RowOrder>> {
    (name != "auto").then(|| name.parse()).transpose()
}

/// Reads `CODEC` or `COLUMN=CODEC`. No codec stands for `auto`.
fn parse_codec(argument: &str) -> Result<(Option<String>, Option<Codec>)> {
    let (column, name) = match argument.rsplit_once('=') {
        Some((column, name)) => (Some(column.to_owned()), name),
        None => (None, argument),
    };
    let codec = Codec::from_name(name);
    if codec.is_none() && (name != "auto" || column.is_some()) {
        return Err(Error::Usage(format!("{name:?} is not a codec; use {}", codec_names())));
    }
    Ok((column, codec))
}

fn codec_help() -> String {
    let names = codec_names();
    format!(
        "Force a codec on all columns, or on one with COLUMN=CODEC: {names}. May be \
         repeated [default: auto]"
    )
}

fn codec_names() -> String {
    Codec::ALL.iter().map(|codec| codec.name()).collect::<Vec<_>>().join(", ")
}

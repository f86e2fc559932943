//! `colfold inspect`: where a table's bytes go, and why its rows have their order.

mod json;
mod text;

use std::collections::HashMap;
use std::path::PathBuf;

use colfold_reader::{ColumnInfo, FileInfo};

use crate::error::Result;
use crate::{location, terminal};

const EXAMPLES: &str = "\
Examples:
  colfold inspect sales.cfd
  colfold inspect sales.cfd --json";

/// Show a file's sort key, and each column's bytes and codecs
///
/// The bytes of the columns and of the metadata add up to the file's size.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// .cfd files, folders of them or URLs, read as one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let files = location::open(&args.files)?.inspect()?;
    let table = Table(&files);
    terminal::print(if args.json {
        format!("{:#}", json::describe(table))
    } else {
        text::describe(table)
    })
}

/// One or more files, added up.
#[derive(Clone, Copy)]
struct Table<'a>(&'a [FileInfo]);

impl<'a> Table<'a> {
    fn sum(self, figure: impl Fn(&FileInfo) -> u64) -> u64 {
        self.0.iter().map(figure).sum()
    }

    /// A property, if all the files agree on it.
    fn shared<T: PartialEq>(self, property: impl Fn(&'a FileInfo) -> T) -> Option<T> {
        let mut values = self.0.iter().map(property);
        values.next().filter(|first| values.all(|other| other == *first))
    }

    fn sort_key(self) -> &'a [String] {
        self.shared(|file| file.sort_key.as_slice()).unwrap_or_default()
    }

    fn row_order(self) -> &'static str {
        self.shared(|file| file.row_order.name()).unwrap_or("mixed")
    }

    fn value_order(self) -> &'static str {
        self.shared(|file| file.value_order.name()).unwrap_or("mixed")
    }

    fn keeps_order(self) -> bool {
        self.0.iter().all(|file| file.keeps_order)
    }

    /// The parts of the metadata: a name, what it holds, and its bytes.
    fn metadata(self) -> [(&'static str, &'static str, u64); 3] {
        [
            ("permutation", "restores the input order", self.sum(|file| file.permutation_bytes)),
            ("directory", "types, pages and statistics", self.sum(|file| file.directory_bytes)),
            ("footer", "names, sort key and checksums", self.sum(|file| file.footer_bytes)),
        ]
    }

    /// Files may have their columns in any order, and a name more than once.
    fn columns(self) -> Vec<ColumnInfo> {
        let mut columns: Vec<ColumnInfo> = Vec::new();
        let mut places = HashMap::new();
        for file in self.0 {
            let mut seen = HashMap::new();
            for column in &file.columns {
                let repeat = *seen.entry(&column.name).and_modify(|count| *count += 1).or_insert(0);
                let place = *places.entry((&column.name, repeat)).or_insert(columns.len());
                let Some(total) = columns.get_mut(place) else {
                    columns.push(column.clone());
                    continue;
                };
                total.bytes += column.bytes;
                total.dictionary_bytes += column.dictionary_bytes;
                total.table_bytes += column.table_bytes;
                total.nulls += column.nulls;
                add_missing(&mut total.codecs, &column.codecs);
                add_missing(&mut total.references, &column.references);
            }
        }
        columns
    }
}

fn add_missing<T: Clone + PartialEq>(all: &mut Vec<T>, more: &[T]) {
    for item in more {
        if !all.contains(item) {
            all.push(item.clone());
        }
    }
}

fn codec_names(column: &ColumnInfo) -> Vec<&'static str> {
    column.codecs.iter().map(|codec| codec.name()).collect()
}

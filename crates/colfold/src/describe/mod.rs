//! Where a table's bytes go, and why its rows have their order.

mod json;
mod text;

use std::collections::HashMap;
use std::fmt;

use crate::{ColumnInfo, FileInfo, Reader, Result};

/// The sort key of a table, and each column's bytes and codecs, added up over its files. Printing
/// it gives what `colfold inspect` does.
///
/// ```
/// let table = colfold::open("../../fixtures/v1/rows-lex.cfd")?;
/// let description = colfold::Description::of(&table)?;
/// assert_eq!(description.to_json()["file_bytes"], table.file_bytes());
/// # Ok::<(), colfold::Error>(())
/// ```
pub struct Description(Vec<FileInfo>);

impl Description {
    /// Reads the metadata of every file.
    pub fn of(table: &Reader) -> Result<Description> {
        table.inspect().map(Description)
    }

    /// The same for programs.
    pub fn to_json(&self) -> serde_json::Value {
        json::describe(Files(&self.0))
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::describe(Files(&self.0)))
    }
}

/// One or more files, added up.
#[derive(Clone, Copy)]
struct Files<'a>(&'a [FileInfo]);

impl<'a> Files<'a> {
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

    fn profile(self) -> Option<&'a str> {
        self.shared(|file| file.profile.as_deref()).flatten()
    }

    fn sort_by(self) -> Option<&'a str> {
        self.shared(|file| file.sort_by.as_deref()).flatten()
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
                add_missing(&mut total.stored_as, &column.stored_as);
            }
        }
        columns
    }

    /// For each indexed column: its name, its kinds of index, and their bytes.
    fn indexes(self) -> Vec<(&'a str, Vec<&'static str>, u64)> {
        let mut totals: Vec<(&str, Vec<&str>, u64)> = Vec::new();
        for index in self.0.iter().flat_map(|file| &file.indexes) {
            match totals.iter_mut().find(|total| total.0 == index.column) {
                Some((_, kinds, bytes)) => {
                    add_missing(kinds, &index.kinds);
                    *bytes += index.bytes;
                }
                None => totals.push((&index.column, index.kinds.clone(), index.bytes)),
            }
        }
        totals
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

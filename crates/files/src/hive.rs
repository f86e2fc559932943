//! Columns that live in folder names, such as `year=2024/`.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray};
use arrow::datatypes::DataType;
use chrono::NaiveDate;
use colfold_format::layout::Period;

use crate::period;

const NULL_FOLDER: &str = "__HIVE_DEFAULT_PARTITION__";

/// The value that one folder gives to every row below it.
#[derive(Clone, Debug, PartialEq)]
pub struct Partition {
    /// The column's name.
    pub key: String,
    /// The decoded text, or `None` for null.
    pub value: Option<String>,
}

impl Partition {
    /// The value as one row of text.
    pub fn to_array(&self) -> ArrayRef {
        Arc::new(StringArray::from(vec![self.value.as_deref()]))
    }
}

/// What one level of a table's folders divides its rows by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartitionKey {
    /// The column's name.
    pub column: String,
    /// The period that its values are rounded down to. Such a folder gives no column of its own.
    pub period: Option<Period>,
}

impl PartitionKey {
    /// Reads `origin` or `day(ts)`.
    pub fn parse(text: &str) -> PartitionKey {
        let call = text.strip_suffix(')').and_then(|call| call.split_once('('));
        let call =
            call.and_then(|(period, column)| Some((period.to_lowercase().parse().ok()?, column)));
        let (period, column) = call.map_or((None, text), |(period, column)| (Some(period), column));
        PartitionKey { column: column.into(), period }
    }

    /// The name of the folder for a value. It is one visible component, whatever the text.
    pub fn folder(&self, value: Option<&str>) -> String {
        let column = percent_encode(&self.column, |at, letter| {
            "()".contains(letter) || letter == '.' && (at == 0 || is_device(&self.column[..at]))
        });
        let key = PartitionKey { column, period: self.period };
        let Some(value) = value else { return format!("{key}={NULL_FOLDER}") };
        // Windows drops a dot or a space from the end of a name.
        let value = percent_encode(value, |at, letter| {
            at == 0 && value == NULL_FOLDER || at + 1 == value.len() && ". ".contains(letter)
        });
        format!("{key}={value}")
    }
}

impl fmt::Display for PartitionKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.period {
            Some(period) => write!(f, "{}({})", period.name(), self.column),
            None => f.write_str(&self.column),
        }
    }
}

/// Whether a folder of this name is a partition.
pub fn is_partition(name: &str) -> bool {
    name.find('=').is_some_and(|equals| equals > 0)
}

/// `folder`, which is empty or ends in `/`, without the partitions that it ends in.
pub fn table_root(folder: &str) -> &str {
    let partitions = folder.split_inclusive('/').rev().take_while(|name| is_partition(name));
    &folder[..folder.len() - partitions.map(str::len).sum::<usize>()]
}

/// The key and the value of each partition among `folders`, outermost first.
pub fn levels(folders: &Path) -> impl Iterator<Item = (PartitionKey, Option<String>)> {
    folders.iter().filter_map(|folder| {
        let folder = folder.to_string_lossy();
        let (key, value) = folder.split_once('=').filter(|_| is_partition(&folder))?;
        let PartitionKey { column, period } = PartitionKey::parse(key);
        let key = PartitionKey { column: percent_decode(&column), period };
        Some((key, (value != NULL_FOLDER).then(|| percent_decode(value))))
    })
}

/// The columns that `folders` give, outermost first. Of two with one key, the inner holds.
pub fn parse(folders: &Path) -> Vec<Partition> {
    let mut partitions: Vec<Partition> = Vec::new();
    for (key, value) in levels(folders).filter(|(key, _)| key.period.is_none()) {
        partitions.retain(|earlier| earlier.key != key.column);
        partitions.push(Partition { key: key.column, value });
    }
    partitions
}

/// The columns that `folders` confine to a period, each with its seconds since 1970.
pub fn periods(folders: &Path) -> impl Iterator<Item = (String, Range<i64>)> {
    levels(folders)
        .filter_map(|(key, value)| Some((key.column, period::seconds(key.period?, &value?)?)))
}

/// The type of each key that has a value. A key is text unless every value prints back
/// exactly as the folder spells it.
pub fn types<'a>(partitions: impl Iterator<Item = &'a Partition>) -> HashMap<String, DataType> {
    let mut types = HashMap::new();
    for partition in partitions {
        let Some(value) = &partition.value else { continue };
        let own = type_of(value);
        let shared = types.entry(partition.key.clone()).or_insert_with(|| own.clone());
        if *shared != own {
            *shared = DataType::Utf8;
        }
    }
    types
}

fn type_of(value: &str) -> DataType {
    fn spells<T: std::str::FromStr + ToString>(value: &str) -> bool {
        value.parse::<T>().is_ok_and(|parsed| parsed.to_string() == value)
    }
    if spells::<i64>(value) {
        DataType::Int64
    } else if spells::<NaiveDate>(value) {
        DataType::Date32
    } else if spells::<bool>(value) {
        DataType::Boolean
    } else {
        DataType::Utf8
    }
}

/// Whether Windows takes a name that has this before its first dot for a device.
fn is_device(stem: &str) -> bool {
    let stem = stem.trim_end().to_ascii_uppercase();
    let is_port = matches!(stem.as_bytes(), [b'C', b'O', b'M', n] | [b'L', b'P', b'T', n] if n.is_ascii_digit());
    is_port || ["CON", "PRN", "AUX", "NUL"].contains(&stem.as_str())
}

/// Escapes what Hive does on any system, and the letters at the offsets that `also` picks.
fn percent_encode(text: &str, also: impl Fn(usize, char) -> bool) -> String {
    let spell = |(at, letter): (usize, char)| match letter.is_ascii_control()
        || "\"#%'*/:<=>?[\\]^{|".contains(letter)
        || also(at, letter)
    {
        true => format!("%{:02X}", letter as u32),
        false => letter.to_string(),
    };
    text.char_indices().map(spell).collect()
}

fn percent_decode(text: &str) -> String {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let mut decoded = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, tail @ ..] = rest {
        if let [b'%', high, low, after @ ..] = rest
            && let (Some(high), Some(low)) = (digit(high), digit(low))
        {
            decoded.push((high * 16 + low) as u8);
            rest = after;
        } else {
            decoded.push(*first);
            rest = tail;
        }
    }
    String::from_utf8(decoded).unwrap_or_else(|_| text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_have_names_that_windows_allows() {
        for (column, value, folder) in [
            ("a:b", "<c>|\\d?*\"", "a%3Ab=%3Cc%3E%7C%5Cd%3F%2A%22"),
            ("end", "dot.", "end=dot%2E"),
            ("end", "space ", "end=space%20"),
            ("aux.volts", "1", "aux%2Evolts=1"),
            ("Com1.baud", "1", "Com1%2Ebaud=1"),
            ("main.volts", "nul", "main.volts=nul"),
        ] {
            assert_eq!(PartitionKey::parse(column).folder(Some(value)), folder);
            let partition = Partition { key: column.into(), value: Some(value.into()) };
            assert_eq!(parse(folder.as_ref()), [partition]);
        }
    }
}

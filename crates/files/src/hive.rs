//! Columns that live in folder names, such as `year=2024/`.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray};
use arrow::datatypes::DataType;
use chrono::NaiveDate;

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

/// The partitions among `folders`, outermost first. Of two with one key, the inner holds.
pub fn parse(folders: &Path) -> Vec<Partition> {
    let mut partitions: Vec<Partition> = Vec::new();
    for folder in folders {
        let folder = folder.to_string_lossy();
        if let Some((key, value)) = folder.split_once('=').filter(|(key, _)| !key.is_empty()) {
            let key = percent_decode(key);
            partitions.retain(|earlier| earlier.key != key);
            partitions.push(Partition {
                key,
                value: (value != NULL_FOLDER).then(|| percent_decode(value)),
            });
        }
    }
    partitions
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

//! Finds the columns that Spark names, and what they hold.

use arrow::datatypes::{DataType, FieldRef, Fields, Schema};
use colfold::expr::{Expr, col};
use colfold::{Error, Result};
use serde::Deserialize;

#[derive(Clone, Copy, Deserialize)]
pub struct NameMatching {
    pub case_sensitive: bool,
}

impl NameMatching {
    /// The place of the field with this name, or else of the one that differs only in case.
    pub fn find(self, fields: &Fields, name: &str) -> Result<Option<usize>> {
        let places = |matches: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..fields.len()).filter(|&at| matches(fields[at].name())).collect()
        };
        let mut found = places(&|other| other == name);
        if found.is_empty() && !self.case_sensitive {
            found = places(&|other| other.to_lowercase() == name.to_lowercase());
        }
        match found[..] {
            [_, _, ..] => Err(Error::Usage(format!("several columns are named {name:?}"))),
            _ => Ok(found.pop()),
        }
    }

    /// The column, or the field of structs, at a path of names; and its type.
    pub fn column<'a>(self, schema: &'a Schema, path: &[String]) -> Option<(Expr, &'a DataType)> {
        let find = |fields: &'a Fields, name| Some(&fields[self.find(fields, name).ok()??]);
        let (first, rest) = path.split_first()?;
        let mut field = find(schema.fields(), first)?;
        let mut column = col(field.name());
        for name in rest {
            let DataType::Struct(fields) = field.data_type() else { return None };
            field = find(fields, name)?;
            column = column.field(field.name());
        }
        Some((column, values_type(field.data_type())))
    }
}

/// The field of the items, if this is any kind of list.
pub fn item_of(data_type: &DataType) -> Option<&FieldRef> {
    match data_type {
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::FixedSizeList(item, _)
        | DataType::ListView(item)
        | DataType::LargeListView(item) => Some(item),
        _ => None,
    }
}

/// The type of the values, however they are encoded.
pub fn values_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => values_type(values),
        DataType::RunEndEncoded(_, values) => values_type(values.data_type()),
        plain => plain,
    }
}

//! Dictionary keys of 8 or 16 bits, which may number each batch's values and yet not all of them.

use std::collections::HashSet;

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::DataType;
use arrow::row::{RowConverter, SortField};

use crate::error::Fault;

/// How many values the keys can number, if they are narrow.
fn capacity(keys: &DataType) -> Option<usize> {
    let bytes = keys.primitive_width().filter(|&bytes| bytes <= 2)?;
    Some(1 << (8 * bytes - usize::from(keys.is_signed_integer())))
}

/// Whether this is a dictionary of flat values with narrow keys.
pub fn are_narrow(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Dictionary(keys, values)
        if capacity(keys).is_some() && !values.is_nested())
}

/// The type, with wider keys if it is a dictionary whose own can't number `values`.
pub fn fitted(data_type: &DataType, values: &ValueSet) -> DataType {
    let DataType::Dictionary(keys, value_type) = data_type else { return data_type.clone() };
    let fits = |keys: &&DataType| capacity(keys).is_none_or(|most| values.hashes.len() <= most);
    let keys = [keys, &DataType::Int16].into_iter().find(fits).unwrap_or(&DataType::Int32);
    DataType::Dictionary(Box::new(keys.clone()), value_type.clone())
}

/// Counts the distinct values of a series of dictionaries, until no narrow keys would do.
#[derive(Clone, Default)]
pub struct ValueSet {
    hashes: HashSet<u128>,
    last: Option<ArrayRef>,
}

impl ValueSet {
    pub fn add(&mut self, values: &ArrayRef) -> Result<(), Fault> {
        let is_repeat =
            self.last.as_ref().is_some_and(|last| last.to_data().ptr_eq(&values.to_data()));
        if is_repeat || self.hashes.len() > usize::from(u16::MAX) + 1 {
            return Ok(());
        }
        let converter = RowConverter::new(vec![SortField::new(values.data_type().clone())])?;
        let rows = converter.convert_columns(std::slice::from_ref(values))?;
        self.hashes.extend(rows.iter().map(|row| twox_hash::XxHash3_128::oneshot(row.data())));
        self.last = Some(values.clone());
        Ok(())
    }
}

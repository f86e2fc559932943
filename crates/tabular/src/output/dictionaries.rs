//! Recodes dictionary arrays against dictionaries that only grow.
//!
//! An Arrow IPC file may add to a field's dictionary but never replace it, while batches
//! may each bring their own.

use std::collections::HashMap;

use arrow::array::{Array, ArrayData, ArrayRef, AsArray, UInt64Array, make_array};
use arrow::compute::{CastOptions, cast_with_options, concat, take};
use arrow::datatypes::DataType;
use arrow::row::{RowConverter, SortField};

use crate::error::Fault;

/// The dictionaries written so far for one array and its descendants.
#[derive(Default)]
pub(super) struct Dictionaries {
    values: Option<ArrayRef>,
    /// The key of each value, by its bytes in Arrow's row format. Filled only once a batch
    /// brings another dictionary.
    keys: HashMap<Box<[u8]>, u64>,
    children: Vec<Dictionaries>,
}

impl Dictionaries {
    /// The same values with other keys, or `None` if `data` can be written as it is.
    pub fn recode(&mut self, data: &ArrayData) -> Result<Option<ArrayData>, Fault> {
        self.children.resize_with(data.child_data().len(), Self::default);
        if let DataType::Dictionary(key_type, _) = data.data_type() {
            return self.recode_dictionary(data, key_type).map(Some);
        }
        let (mut children, mut changed) = (data.child_data().to_vec(), false);
        for (child, dictionaries) in children.iter_mut().zip(&mut self.children) {
            if let Some(recoded) = dictionaries.recode(child)? {
                (*child, changed) = (recoded, true);
            }
        }
        Ok(if changed {
            Some(data.clone().into_builder().child_data(children).build()?)
        } else {
            None
        })
    }

    fn recode_dictionary(
        &mut self,
        data: &ArrayData,
        key_type: &DataType,
    ) -> Result<ArrayData, Fault> {
        let array = make_array(data.clone());
        let dictionary = array.as_any_dictionary();
        let mut keys = dictionary.keys().to_data();
        let values = match self.values.take() {
            None => self.recode_values(dictionary.values().clone())?,
            Some(known)
                if known.to_data().ptr_eq(&data.child_data()[0])
                    || known.as_ref() == dictionary.values().as_ref() =>
            {
                known
            }
            Some(known) => {
                let (values, new_keys) =
                    self.extend(known, dictionary.values(), dictionary.keys())?;
                let narrowed = cast_with_options(
                    &new_keys,
                    key_type,
                    &CastOptions { safe: false, ..CastOptions::default() },
                );
                let too_many = format!(
                    "its dictionaries have more values than {key_type} keys can number in one \
                     file; write .arrows or .parquet instead"
                );
                keys = narrowed.map_err(|_| Fault::new(too_many))?.to_data();
                values
            }
        };
        let values = self.values.insert(values).to_data();
        Ok(keys
            .into_builder()
            .data_type(data.data_type().clone())
            .child_data(vec![values])
            .build()?)
    }

    /// A dictionary's values may have dictionaries inside them.
    fn recode_values(&mut self, values: ArrayRef) -> Result<ArrayRef, Fault> {
        Ok(self.children[0].recode(&values.to_data())?.map_or(values, make_array))
    }

    /// Appends the `values` that `keys` use and `known` lacks, and gives the keys into that.
    fn extend(
        &mut self,
        known: ArrayRef,
        values: &ArrayRef,
        keys: &dyn Array,
    ) -> Result<(ArrayRef, UInt64Array), Fault> {
        let converter = RowConverter::new(vec![SortField::new(values.data_type().clone())])?;
        if self.keys.is_empty() {
            let rows = converter.convert_columns(std::slice::from_ref(&known))?;
            self.keys.extend(rows.iter().map(|row| row.data().into()).zip(0..));
        }
        let keys = arrow::compute::cast(keys, &DataType::UInt64)?;
        let keys: &UInt64Array = keys.as_primitive();
        let mut used = vec![false; values.len()];
        keys.iter().flatten().for_each(|key| used[key as usize] = true);

        let rows = converter.convert_columns(std::slice::from_ref(values))?;
        let (mut new_keys, mut added) = (vec![0; values.len()], Vec::new());
        for old in (0..values.len()).filter(|&old| used[old]) {
            new_keys[old] = *self.keys.entry(rows.row(old).data().into()).or_insert_with(|| {
                added.push(old as u64);
                (known.len() + added.len() - 1) as u64
            });
        }
        let keys = keys.iter().map(|key| key.map(|old| new_keys[old as usize])).collect();
        if added.is_empty() {
            return Ok((known, keys));
        }
        let added = take(values, &UInt64Array::from(added), None)?;
        Ok((self.recode_values(concat(&[&known, &added])?)?, keys))
    }
}

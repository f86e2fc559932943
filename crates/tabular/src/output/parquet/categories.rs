//! The dictionaries that a table's batches have brought, which its rows alone don't tell.

use std::collections::HashMap;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use bytes::Bytes;

use super::stored::{refused, with_keys};
use crate::error::{Fault, Result};
use crate::types::keys::{self, ValueSet};
use crate::types::nested::{leaf_arrays, leaf_fields, map_leaves};
use colfold_format::metadata::pandas;

/// Every row group repeats the categories, so a longer list is given up.
const MOST_BYTES: usize = 16 << 20;

/// What has been seen of the dictionaries of a table.
///
/// Sorting rows merges their dictionaries, so whoever sorts must show the batches to this first.
#[derive(Clone)]
pub struct SeenCategories {
    /// The stored schema, but with the keys that were given.
    schema: SchemaRef,
    columns: Vec<SeenColumn>,
}

#[derive(Clone)]
struct SeenColumn {
    /// For each leaf, its values if it is a dictionary with narrow keys.
    counts: Vec<Option<ValueSet>>,
    /// For a column that is a dictionary whose order means something.
    list: Option<CategoryList>,
}

impl SeenCategories {
    pub(super) fn new(schema: &Schema, keeps_order: bool) -> Result<Self, Fault> {
        let schema = with_keys(schema, DataType::clone)?;
        // pandas keeps a categorical's categories, in order, whether or not it calls them ordered.
        let from_pandas = schema.metadata().contains_key(pandas::KEY);
        let columns = schema.fields().iter().map(|field| {
            let leaves = leaf_fields(std::slice::from_ref(field)).into_iter();
            let count = |leaf: &Field| keys::are_narrow(leaf.data_type()).then(ValueSet::default);
            let is_listed =
                field.dict_is_ordered().is_some_and(|it| it && keeps_order || from_pandas);
            SeenColumn {
                counts: leaves.map(|leaf| count(leaf)).collect(),
                list: is_listed.then(CategoryList::default),
            }
        });
        Ok(Self { columns: columns.collect(), schema })
    }

    /// Takes in the dictionaries of a batch that [`stored_batch`](super::stored_batch) gave.
    pub fn observe(&mut self, batch: &RecordBatch) -> Result<()> {
        self.add(batch).map_err(refused)
    }

    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        for (seen, array) in self.columns.iter_mut().zip(batch.columns()) {
            if seen.counts.iter().any(Option::is_some) {
                for (count, leaf) in seen.counts.iter_mut().zip(leaf_arrays(array)?) {
                    count
                        .iter_mut()
                        .try_for_each(|it| it.add(leaf.as_any_dictionary().values()))?;
                }
            }
            if let Some(list) = &mut seen.list {
                list.add(array.as_any_dictionary().values())?;
            }
            seen.list.take_if(|list| list.bytes > MOST_BYTES);
        }
        Ok(())
    }

    pub(super) fn forget_lists(&mut self) {
        self.columns.iter_mut().for_each(|column| column.list = None);
    }

    pub(super) fn list(&self, column: usize) -> Option<&CategoryList> {
        self.columns[column].list.as_ref()
    }

    /// The schema that is true of the file: keys can number all of their column's values, and a
    /// dictionary is called ordered only if its order was kept.
    pub(super) fn declared_schema(&self) -> SchemaRef {
        let leaves = self
            .columns
            .iter()
            .flat_map(|column| column.counts.iter().map(|count| (count, column.list.is_some())));
        let leaves: Vec<_> = leaves.collect();
        map_leaves(&self.schema, |mut field, leaf| {
            let (count, is_listed) = leaves[leaf];
            if let Some(count) = count {
                field.set_data_type(keys::fitted(field.data_type(), count));
            }
            let is_ordered = is_listed && field.dict_is_ordered() == Some(true);
            field.with_dict_is_ordered(is_ordered)
        })
    }
}

/// All the values of a column's dictionaries, used or not, in their own order.
#[derive(Clone, Default)]
pub(super) struct CategoryList {
    pub values: Vec<Bytes>,
    places: HashMap<Bytes, u32>,
    bytes: usize,
    last: Option<ArrayRef>,
}

impl CategoryList {
    /// A new value goes before the next known one, so that dictionaries which each have part of
    /// an order give the whole of it.
    fn add(&mut self, dictionary: &ArrayRef) -> Result<(), Fault> {
        if self.last.as_ref().is_some_and(|last| last.to_data().ptr_eq(&dictionary.to_data())) {
            return Ok(());
        }
        self.last = Some(dictionary.clone());
        let known = self.values.len();
        let (mut before, mut added): (Vec<u32>, Vec<Bytes>) = Default::default();
        for value in cast(dictionary, &DataType::LargeBinary)?.as_binary::<i64>().iter().flatten() {
            match self.places.get(value) {
                Some(&place) if (place as usize) < known => before.resize(added.len(), place),
                Some(_) => {}
                None => {
                    added.push(Bytes::copy_from_slice(value));
                    self.places.insert(added[added.len() - 1].clone(), u32::MAX);
                    self.bytes += 4 + value.len();
                }
            }
        }
        if !added.is_empty() {
            before.resize(added.len(), u32::MAX);
            let mut all: Vec<_> = before.into_iter().zip(added).collect();
            all.extend((0..).zip(self.values.drain(..)));
            all.sort_by_key(|(place, _)| *place);
            self.values = all.into_iter().map(|(_, value)| value).collect();
            self.places = self.values.iter().cloned().zip(0..).collect();
        }
        Ok(())
    }

    /// The place in the list of each row's value, for a dictionary array that has been seen.
    pub fn places_of(&self, array: &ArrayRef) -> Result<Vec<Option<u32>>, Fault> {
        let dictionary = array.as_any_dictionary();
        let values = cast(dictionary.values(), &DataType::LargeBinary)?;
        let values = values.as_binary::<i64>().iter();
        let places: Vec<_> = values.map(|value| value.map(|value| self.places[value])).collect();
        let keys = dictionary.keys().as_primitive::<arrow::datatypes::Int32Type>();
        Ok(keys.iter().map(|key| places[key? as usize]).collect())
    }
}

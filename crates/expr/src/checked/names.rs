//! Finds columns by name, in a time that doesn't grow with the table once many are sought.

use std::cell::{Cell, OnceCell};

use hashbrown::HashMap;

use super::Catalog;

/// Indexing the names takes about as long as going through them this many times.
const SEARCHES_BEFORE_INDEX: usize = 16;

/// The names of a table's columns.
pub struct ColumnNames<'a> {
    table: &'a dyn Catalog,
    searches: Cell<usize>,
    /// The numbers and the names of the columns, by their names in lower case.
    index: OnceCell<HashMap<String, Vec<(usize, &'a str)>>>,
}

impl<'a> ColumnNames<'a> {
    pub fn of(table: &'a dyn Catalog) -> Self {
        ColumnNames { table, searches: Cell::new(0), index: OnceCell::new() }
    }

    /// The numbers of the columns whose names are the `same` as this one, in order. At most their
    /// case may differ.
    pub fn find(&self, name: &str, same: fn(&str, &str) -> bool) -> Vec<usize> {
        let number = |(column, known): (usize, &str)| same(known, name).then_some(column);
        if self.searches.replace(self.searches.get() + 1) < SEARCHES_BEFORE_INDEX {
            return self.table.names().enumerate().filter_map(number).collect();
        }
        let index = self.index.get_or_init(|| {
            let mut index: HashMap<String, Vec<_>> = HashMap::new();
            for (column, known) in self.table.names().enumerate() {
                index.entry(known.to_ascii_lowercase()).or_default().push((column, known));
            }
            index
        });
        let alike = index.get(&name.to_ascii_lowercase()).into_iter().flatten();
        alike.copied().filter_map(number).collect()
    }
}

#[cfg(test)]
mod tests {
    use arrow::datatypes::{DataType, Field, Schema};

    use super::*;

    #[test]
    fn the_index_finds_what_a_search_does() {
        let fields = ["a", "B", "b", "a"].map(|name| Field::new(name, DataType::Int8, true));
        let schema = Schema::new(fields.to_vec());
        let names = ColumnNames::of(&schema);
        for _ in 0..SEARCHES_BEFORE_INDEX {
            assert_eq!(names.find("a", |a, b| a == b), [0, 3]);
            assert_eq!(names.find("B", |a, b| a == b), [1]);
            assert_eq!(names.find("B", str::eq_ignore_ascii_case), [1, 2]);
            assert!(names.find("A", |a, b| a == b).is_empty());
        }
    }
}

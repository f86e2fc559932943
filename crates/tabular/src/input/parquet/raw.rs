//! A column's values as Parquet stores them, with no Arrow type in between.

use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::DataType;

use super::footer::ParquetFooter;
use crate::error::Fault;

/// Few, as a row may be long.
const ROWS_AT_A_TIME: usize = 1024;

/// A value, a null or an empty list, with the levels that place it among lists and structs.
pub(super) struct RawEntry<'a, T> {
    pub repetition: i16,
    pub definition: i16,
    pub value: Option<&'a T>,
}

/// Visits the entries of a leaf whose physical type is `T`, in all row groups.
pub(super) fn for_each_entry<T: DataType>(
    footer: &ParquetFooter,
    leaf: usize,
    mut visit: impl FnMut(RawEntry<'_, T::T>),
) -> Result<(), Fault> {
    let column = footer.leaves().column(leaf);
    for group in 0..footer.groups().len() {
        let mut reader = ColumnReaderImpl::<T>::new(column.clone(), footer.pages(group, leaf)?);
        loop {
            let (mut definitions, mut repetitions, mut values) = Default::default();
            let (_, _, entries) = reader.read_records(
                ROWS_AT_A_TIME,
                Some(&mut definitions),
                Some(&mut repetitions),
                &mut values,
            )?;
            if entries == 0 {
                break;
            }
            let mut values = values.iter();
            for entry in 0..entries {
                let level = |levels: &Vec<i16>| levels.get(entry).copied().unwrap_or(0);
                let (repetition, definition) = (level(&repetitions), level(&definitions));
                let value = (definition == column.max_def_level()).then(|| values.next()).flatten();
                visit(RawEntry { repetition, definition, value });
            }
        }
    }
    Ok(())
}

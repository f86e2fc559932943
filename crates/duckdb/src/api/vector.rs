//! Vectors, which hold the values of a column for up to 2,048 rows, and their containers.

use std::marker::PhantomData;
use std::ptr::null_mut;
use std::slice;

use arrow::buffer::{BooleanBuffer, Buffer, MutableBuffer, NullBuffer};
use libduckdb_sys::v2 as sys;

use super::context::SqlContext;
use super::types::{SqlType, SqlTypeId};
use super::value::SqlValue;
use crate::failure::{Result, SqlFailure};

/// The longest string that a vector holds in place of a pointer.
const INLINE_BYTES: u32 = 12;

owned!(
    /// A vector for each column.
    DataChunk,
    duckdb_v2_data_chunk_handle,
    duckdb_v2_data_chunk_destroy
);
owned!(
    /// Any number of rows.
    RowCollection,
    duckdb_v2_column_data_collection_handle,
    duckdb_v2_column_data_collection_destroy
);
owned!(
    SharedCursor,
    duckdb_v2_column_data_collection_shared_scan_state_handle,
    duckdb_v2_column_data_collection_shared_scan_state_destroy
);
owned!(
    WorkerCursor,
    duckdb_v2_column_data_collection_worker_scan_state_handle,
    duckdb_v2_column_data_collection_worker_scan_state_destroy
);

/// Nothing that is read from a vector borrows from it, so changing it is always safe.
pub struct Vector<'chunk>(sys::duckdb_v2_vector_handle, PhantomData<&'chunk DataChunk>);

impl DataChunk {
    pub fn new(context: SqlContext, types: &[SqlType]) -> Result<DataChunk> {
        let (factory, count) = (context.factory()?, types.len() as u64);
        let types: Vec<_> = types.iter().map(|sql_type| sql_type.0).collect();
        unsafe { get!(duckdb_v2_data_chunk_create(factory, types.as_ptr(), count)).map(DataChunk) }
    }

    pub fn vector(&self, column: usize) -> Result<Vector<'_>> {
        let handle = unsafe { get!(duckdb_v2_data_chunk_get_vector(self.0, column as u64))? };
        Ok(Vector(handle, PhantomData))
    }
}

impl RowCollection {
    /// Maps each chunk in turn. `types` are those of the columns.
    pub fn map_chunks<T>(
        &self,
        context: SqlContext,
        types: &[SqlType],
        map: impl Fn(&DataChunk) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        unsafe {
            let shared = get!(duckdb_v2_column_data_collection_shared_scan_state_create(self.0));
            let shared = SharedCursor(shared?);
            let own = get!(duckdb_v2_column_data_collection_worker_scan_state_create(self.0));
            let (own, chunk) = (WorkerCursor(own?), DataChunk::new(context, types)?);
            while get!(duckdb_v2_column_data_collection_scan(self.0, shared.0, own.0, chunk.0))? {
                results.push(map(&chunk)?);
            }
        }
        Ok(results)
    }
}

impl Vector<'_> {
    /// Makes it share the values of a vector of the same type.
    pub fn share(&self, source: &Vector) -> Result<()> {
        unsafe { call!(duckdb_v2_vector_reference(self.0, source.0)) }
    }

    /// Gives it the values of a vector of another type.
    pub fn cast_from(&self, context: SqlContext, source: &Vector) -> Result<()> {
        let (factory, mode) =
            (context.factory()?, sys::DUCKDB_V2_CAST_MODE::DUCKDB_V2_CAST_MODE_NORMAL);
        unsafe {
            call!(duckdb_v2_vector_cast(factory, source.0, self.0, mode, null_mut(), null_mut()))
        }
    }

    /// Makes it a constant vector of its first value.
    pub fn repeat_first(&self, rows: usize) -> Result<()> {
        unsafe {
            let first = SqlValue(get!(duckdb_v2_vector_get_value(self.0, 0))?);
            call!(duckdb_v2_vector_make_constant(self.0, first.0, rows as u64))
        }
    }

    /// The items of a list, an array or a map, or a member of a struct or a union.
    pub fn child(&self, index: usize) -> Result<Vector<'_>> {
        self.flat()?;
        let handle = unsafe { get!(duckdb_v2_vector_get_child(self.0, index as u64))? };
        Ok(Vector(handle, PhantomData))
    }

    pub fn rows(&self) -> Result<usize> {
        unsafe { get!(duckdb_v2_vector_get_size(self.0)).map(|rows| rows as usize) }
    }

    pub fn nulls(&self) -> Result<Option<NullBuffer>> {
        let view = self.flat()?;
        if view.validity.is_null() {
            return Ok(None);
        }
        let rows = view.count as usize;
        // SAFETY: a mask has a bit for each row, in whole words.
        let words = unsafe { slice::from_raw_parts(view.validity, rows.div_ceil(64)) };
        let nulls = NullBuffer::new(BooleanBuffer::new(Buffer::from_slice_ref(words), 0, rows));
        Ok(Some(nulls).filter(|nulls| nulls.null_count() > 0))
    }

    /// A copy of its values as DuckDB lays them out, with zeros for nulls, and the bytes in each.
    /// The value of a list or a map is two `u64`: where its items start, and their number.
    pub fn values(&self) -> Result<(Buffer, usize)> {
        let width = self.sql_type()?.width()?.ok_or_else(|| self.unexpected())?;
        let view = self.flat()?;
        let rows = view.count as usize;
        let mut values = MutableBuffer::from_len_zeroed(rows * width);
        let nulls = self.nulls()?.unwrap_or_else(|| NullBuffer::new_valid(rows));
        for (start, end) in nulls.valid_slices() {
            let to = &mut values[start * width..end * width];
            // SAFETY: a flat vector has `width` bytes for each row, which are set unless it is null.
            let from = unsafe { view.data.cast::<u8>().add(start * width) };
            to.copy_from_slice(unsafe { slice::from_raw_parts(from, to.len()) });
        }
        Ok((values.into(), width))
    }

    /// Visits each value of a vector of text or bytes.
    pub fn each_string(&self, mut visit: impl FnMut(Option<&[u8]>)) -> Result<()> {
        use SqlTypeId::{Blob, Geometry, Varchar};
        if !matches!(self.sql_type()?.id()?, Varchar | Blob | Geometry) {
            return Err(self.unexpected());
        }
        let (view, nulls) = (self.flat()?, self.nulls()?);
        for row in 0..view.count as usize {
            let valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
            // SAFETY: the vector holds strings, and one that isn't null has its length in both
            // members of the union. That says which of them has its bytes.
            visit(valid.then(|| unsafe {
                let string = &(*view.data.cast::<sys::duckdb_v2_bytes>().add(row)).value;
                let start = match string.pointer.length {
                    ..=INLINE_BYTES => string.inlined.inlined.as_ptr(),
                    _ => string.pointer.ptr.cast_const(),
                };
                slice::from_raw_parts(start.cast(), string.pointer.length as usize)
            }));
        }
        Ok(())
    }

    fn flat(&self) -> Result<sys::duckdb_v2_vector_view> {
        unsafe {
            call!(duckdb_v2_vector_flatten(self.0))?;
            get!(duckdb_v2_vector_get_view(self.0))
        }
    }

    fn sql_type(&self) -> Result<SqlType> {
        unsafe { get!(duckdb_v2_vector_get_logical_type(self.0)).map(SqlType) }
    }

    fn unexpected(&self) -> SqlFailure {
        match self.sql_type().and_then(|sql_type| sql_type.text()) {
            Ok(name) => SqlFailure::invalid(format!("colfold did not expect a vector of {name}")),
            Err(failure) => failure,
        }
    }
}

//! DuckDB's conversion of Arrow arrays to vectors, which share the arrays' buffers.

use arrow::array::{Array, RecordBatch, StructArray};
use arrow::datatypes::{Fields, Schema};
use arrow::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use libduckdb_sys::v2 as sys;

use super::context::SqlContext;
use super::types::SqlType;
use super::vector::DataChunk;
use crate::failure::{Result, SqlFailure};

/// The most rows in a vector.
pub const VECTOR_ROWS: usize = 2048;

owned!(ImporterHandle, duckdb_v2_arrow_importer_handle, duckdb_v2_arrow_importer_destroy);
owned!(SchemaHandle, duckdb_v2_schema_handle, duckdb_v2_schema_destroy);

// SAFETY: an importer is tied to its connection, and to no thread.
unsafe impl Send for ImporterHandle {}

/// It belongs to the state of a query, which DuckDB drops before the connection.
pub struct Importer {
    handle: ImporterHandle,
    fields: Fields,
}

impl Importer {
    pub fn new(context: SqlContext, fields: Fields) -> Result<Importer> {
        let mut schema = FFI_ArrowSchema::try_from(Schema::new(fields.clone()))?;
        // Both sides declare the structs of Arrow's C data interface.
        let (schema, rows) = ((&raw mut schema).cast(), VECTOR_ROWS as u64);
        let handle = unsafe { get!(duckdb_v2_arrow_importer_create(context.0, schema, rows))? };
        Ok(Importer { handle: ImporterHandle(handle), fields })
    }

    /// Whether it was made for batches with these fields.
    pub fn takes(&self, fields: &Fields) -> bool {
        self.fields == *fields
    }

    /// The type of the vectors that it makes of each column.
    pub fn sql_types(&self) -> Result<Vec<SqlType>> {
        let schema =
            SchemaHandle(unsafe { get!(duckdb_v2_arrow_importer_get_schema(self.handle.0))? });
        let sql_type = |column| unsafe {
            let mut name = sys::duckdb_v2_str::default();
            let borrowed = get!(duckdb_v2_schema_get_field(schema.0, column, &mut name))?;
            get!(duckdb_v2_logical_type_copy(borrowed)).map(SqlType)
        };
        (0..self.fields.len() as u64).map(sql_type).collect()
    }

    /// Starts on a batch, once the last has given all its chunks.
    pub fn start(&mut self, batch: RecordBatch) -> Result<()> {
        // DuckDB would read the buffers as those of the types that it was told.
        if !self.takes(batch.schema_ref().fields()) {
            return Err(SqlFailure::invalid("colfold made a batch of unexpected types"));
        }
        let mut array = FFI_ArrowArray::new(&StructArray::from(batch).into_data());
        // DuckDB takes over the array, and releases it with the last vector that shares it.
        let (array, take_over, flush) = ((&raw mut array).cast(), true, true);
        unsafe { call!(duckdb_v2_arrow_importer_append(self.handle.0, array, take_over, flush)) }
    }

    /// The next rows of the batch: `VECTOR_ROWS` of them, but for the last.
    pub fn next_chunk(&mut self) -> Result<Option<DataChunk>> {
        let chunk = unsafe { get!(duckdb_v2_arrow_importer_next_chunk(self.handle.0))? };
        Ok((!chunk.is_null()).then(|| DataChunk(chunk)))
    }
}

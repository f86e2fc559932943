//! The Arrow schema that many writers put in a footer, as a hint to what Parquet's types stand for.

use arrow::datatypes::Schema;
use arrow::ipc::convert::try_schema_from_flatbuffer_bytes;
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema, parquet_to_arrow_schema};
use parquet::file::metadata::KeyValue;

use super::footer::ParquetFooter;
use crate::error::Fault;
use crate::types::nested::map_leaves;
use crate::types::wide_ints;

/// The hint as it was written, and the schema that the `parquet` crate makes of the file with it.
pub(super) struct Hinted {
    pub written: Schema,
    pub applied: Schema,
}

/// Fails if the file has a hint that can't be decoded, or that is for other columns.
pub(super) fn apply(footer: &ParquetFooter) -> Result<Option<Hinted>, Fault> {
    let Some(encoded) = footer.value(ARROW_SCHEMA_META_KEY) else { return Ok(None) };
    let mut message = BASE64_STANDARD.decode(encoded).map_err(|it| Fault::new(it.to_string()))?;
    let prefix = if message.starts_with(&[0xff; 4]) { message.len().min(8) } else { 0 };
    let marks = wide_ints::disguise(&mut message[prefix..], false);
    let written = try_schema_from_flatbuffer_bytes(&message[prefix..])?;
    let written = map_leaves(&written, |field, leaf| match marks.get(leaf) {
        Some(Some(mark)) => mark.on(field),
        _ => field,
    });
    let hint = KeyValue::new(ARROW_SCHEMA_META_KEY.into(), encode_arrow_schema(&written));
    let applied = parquet_to_arrow_schema(footer.leaves(), Some(&vec![hint]))?;
    Ok(Some(Hinted { written: Schema::clone(&written), applied }))
}

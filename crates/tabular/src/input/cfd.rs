//! Colfold files among the inputs, which the caller knows how to decode.

use std::path::Path;

use arrow::datatypes::SchemaRef;

use crate::cfd_file::CfdFile;
use crate::error::Fault;
use crate::guard::guarded;
use crate::options::ReadOptions;
use crate::piece::{Piece, Pieces};
use crate::stored::Window;

pub(super) fn read(
    path: &Path,
    bytes: Window,
    options: &ReadOptions,
) -> Result<(SchemaRef, Pieces), Fault> {
    let opener = options
        .cfd_opener
        .as_ref()
        .ok_or_else(|| Fault::new("this is a colfold file, which is not accepted here"))?;
    // Our own errors start with the file's name, and so do the decoder's.
    let name = path.display().to_string();
    let unnamed = move |fault: Fault| {
        let message = fault.to_string();
        let rest = message.strip_prefix(&name).and_then(|rest| rest.strip_prefix([':', ',']));
        Fault::new(rest.unwrap_or(&message).trim_start())
    };
    let file = CfdFile { path: path.to_owned(), bytes };
    let (mut reader, rows) =
        guarded(|| opener(file).map_err(|cause| unnamed(Fault::new(cause.to_string()))))?;
    let schema = reader.schema();
    let mut rows_read = 0;
    let mut next = move || {
        let batch = reader.next().transpose().map_err(|cause| unnamed(cause.into()))?;
        Ok(batch.map(|batch| {
            rows_read += batch.num_rows();
            Piece { batch, done: rows_read as f64 / rows.max(1) as f64 }
        }))
    };
    Ok((schema, Box::new(std::iter::from_fn(move || guarded(&mut next).transpose()))))
}

//! What the reader of each format gives.

use arrow::array::RecordBatch;

use crate::error::Fault;

/// A batch, and the share of its file that has been read with it.
pub(crate) struct Piece {
    pub batch: RecordBatch,
    pub done: f64,
}

pub(crate) type Pieces = Box<dyn Iterator<Item = Result<Piece, Fault>> + Send>;

//! Bounds on what is read, and on the size of the batches that come out.

/// The longest CSV row or JSON record, in bytes.
pub(crate) const MAX_RECORD_BYTES: usize = 256 << 20;

/// The most columns in a CSV or JSON file.
pub(crate) const MAX_COLUMNS: usize = 100_000;

/// The deepest nesting of JSON arrays and objects.
pub(crate) const MAX_JSON_DEPTH: usize = 48;

/// The most rows in one batch.
pub(crate) const MAX_BATCH_ROWS: usize = 1 << 16;

/// The decoded size that a batch of wide rows aims for.
pub(crate) const BATCH_BYTES: usize = 32 << 20;

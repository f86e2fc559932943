//! The DuckDB extension that reads and writes colfold files.

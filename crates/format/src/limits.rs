//! What the format allows. The writer refuses tables beyond these, and the reader refuses files.

/// Columns in a table.
pub const COLUMNS: usize = 1 << 20;
/// Pairs of metadata, in the schema or in one field.
pub const METADATA_PAIRS: usize = 1 << 20;
/// Levels of nesting in a type.
pub const NESTING: usize = 64;
/// Bytes in one value, and in all the values of one leaf in one row.
pub const VALUE_BYTES: usize = 1 << 30;
/// Rows in a segment.
pub const SEGMENT_ROWS: usize = 1 << 24;
/// Rows in a page.
pub const PAGE_ROWS: usize = 1 << 16;
/// Values of one leaf in a page, which under a list may be more than its rows.
pub const PAGE_VALUES: usize = colfold_codec::MAX_STREAM_VALUES;
/// Other leaves that must be decoded, transitively, to decode one.
pub const REFERENCES: usize = 3;
/// Bytes of a text value that page statistics keep.
pub const BOUND_BYTES: usize = 16;

/// Contexts in a lookup table. A reader builds all of it, so it must not dwarf its segment.
pub fn most_contexts(segment_rows: usize) -> usize {
    (2 * segment_rows).clamp(1 << 14, SEGMENT_ROWS)
}

/// The default memory budget: half of what the machine, or the container it runs in, allows.
pub fn default_memory() -> usize {
    static BUDGET: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *BUDGET.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        match system.total_memory().min(container) {
            0 => 1 << 30,
            total => usize::try_from(total / 2).unwrap_or(usize::MAX / 2),
        }
    })
}

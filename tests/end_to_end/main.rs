//! Writes files and reads them back, through the public interface.
//!
//! Random cases are seeded. `COLFOLD_SEEDS=1000..2000` runs those seeds in place of the usual few.

mod damage;
mod evolving;
mod format_versions;
mod frozen;
mod impossible;
mod impossible_streams;
mod indexes;
mod interruptions;
mod models;
mod mutation;
mod point_reads;
mod queries;
mod relations;
mod round_trip;
mod sizes;
mod sorted;
mod specification;
mod splices;
mod support;

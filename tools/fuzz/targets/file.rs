//! A whole file, scanned, read by rows, filtered, aggregated and verified.
#![no_main]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../../tests/end_to_end/support/exercise.rs"]
mod exercise;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The footer's checksum is ignored here, so one of its bytes can pick the column to query.
    let Some(&[column, ..]) = bytes.last_chunk::<10>() else { return };
    let _ = exercise::exercise_columns(bytes.to_vec(), column.into(), 1);
});

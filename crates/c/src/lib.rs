//! The C interface, which `include/colfold.h` documents, and the native half of the Spark source.
//!
//! A pointer that C passes is taken as an `Option` of a reference or a box, so that null is a case
//! to handle. That it is otherwise valid, as the header asks, is the safety condition of every
//! function here.

mod arguments;
mod expression;
mod scan;
// Java holds pointers as 64-bit integers.
#[cfg(target_pointer_width = "64")]
mod spark;
mod status;
mod stream;
mod table;

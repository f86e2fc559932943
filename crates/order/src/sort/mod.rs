//! The stable sort that every order is built on.
//!
//! An order turns each row into a string of bits, and rows sort as those strings do. The
//! strings may be of any length, so they are taken one *word* at a time: [`Sorter`] sorts all
//! rows on the first word, then only the groups that are still tied on the second, and so on.
//! Most wide keys are settled long before their last column.

mod bit_string;
mod radix;
mod sorter;
mod tasks;
mod window;

pub(crate) use bit_string::sort_by_bits;
pub(crate) use sorter::Sorter;
pub(crate) use tasks::{TASK_ROWS, for_each_chunk};

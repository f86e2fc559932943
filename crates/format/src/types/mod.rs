//! Arrow's types in terms of the two things that codecs store: integers and byte strings.

mod arrays;
mod assemble;
mod dictionary;
pub mod field;
mod filler;
mod flat;
mod flatten;
mod kind;
mod leaves;
mod period;
mod shred;
mod spelling;

pub use arrays::{
    check_fixed_size, check_utf8, ints_into_array, ints_to_array, nulls_of, text_to_array,
};
pub use assemble::{assemble, encode_dictionary};
pub use dictionary::Dictionary;
pub use filler::ArrayFiller;
pub use flat::{Flat, unused_value};
pub use kind::{Domain, Kind, wide_from_bytes, wide_to_bytes};
pub use leaves::{Leaf, check_type, leaves_of, logical_type};
pub use period::{Period, period_numbering};
pub use shred::{LeafArray, shred};

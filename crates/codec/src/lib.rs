//! Values to bytes and back. Internal to colfold: this API may change in any release.
//!
//! There are two kinds of stream, integers and byte strings. A stream is a [`Codec`] id and a
//! body, and a body may hold further streams: RLE, for one, holds its run values and its run
//! lengths. The reader is told how many values a stream has, so streams don't repeat it.
//!
//! Each codec makes a [`Draft`], which knows its size before its costly parts are written.
//! The [`Selector`] compares drafts; a [`Cursor`] decodes.
//!
//! ```
//! use colfold_codec::{Cursor, Hints, Selector};
//!
//! let values: Vec<i64> = (0..10_000).map(|i| i / 100).collect();
//! let bytes = Selector::small().ints(values.clone(), Hints::default()).finish();
//! assert!(bytes.len() < 20);
//! assert_eq!(Cursor::new(&bytes).ints(values.len())?, values);
//! # Ok::<(), colfold_codec::Error>(())
//! ```
#![deny(missing_docs)]

mod bits;
mod byte_list;
mod codec;
mod draft;
mod error;
pub mod float;
mod interner;
mod ints;
mod lane;
pub mod math;
pub mod relate;
mod select;
mod share;
mod short_copy;
mod text;
pub mod wire;

pub use byte_list::ByteList;
pub use codec::{Codec, CodecSet};
pub use draft::Draft;
pub use error::{Error, Result, ensure};
pub use interner::Interner;
pub use ints::reader::{IntReader, STRETCH};
pub use lane::{Lane, append_mapped};
pub use select::{Hints, Selector};
pub use text::splice;
pub use wire::Cursor;

/// The most values that one stream may hold.
pub const MAX_STREAM_VALUES: usize = 1 << 27;
/// The most bytes that the values of one text stream may add up to.
pub const MAX_STREAM_BYTES: usize = i32::MAX as usize;

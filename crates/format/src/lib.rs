//! The layout of a colfold file, and how Arrow types map onto it. Internal to colfold: this API
//! may change in any release. `format-spec.md` defines the bytes.
//!
//! A file is a list of *segments*, each a self-contained stretch of rows. A column is shredded
//! into flat *leaves*. The part of one leaf in one segment is a *chunk*: perhaps a dictionary,
//! perhaps a lookup table, and *pages* on a row grid that all chunks of the segment share.
#![deny(missing_docs)]

mod error;
pub mod layout;
pub mod limits;
mod message;
pub mod metadata;
pub mod named;
pub mod types;
pub mod wording;

pub use error::{Error, Result, Within, unknown_column};
pub use message::{Message, Setting, SettingValue};

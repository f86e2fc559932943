//! From bytes to decoded pages: a source holds a file, a file segments, and a segment pages.

mod counters;
mod file;
mod index;
mod ints;
mod lazy;
mod model;
mod page;
mod page_text;
mod part;
mod segment;
mod shared;
mod shelf;
mod source;
mod widening;

pub(crate) use counters::Counters;
pub(crate) use file::File;
pub(crate) use index::{IndexMatches, IndexReader, Sought};
pub(crate) use lazy::Lazy;
pub(crate) use page::{Decoded, PageReader};
pub(crate) use part::{AddedColumn, LeafOrigin, Part, Place, constant_leaves};
pub(crate) use segment::{LeafReader, SegmentReader};
use shelf::Shelf;
pub(crate) use source::LocalFile;
pub use source::Source;
pub(crate) use widening::Widening;

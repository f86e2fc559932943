//! Where things are in a file: each structure, with its encoder beside its decoder.

mod chunk;
mod column;
mod footer;
mod frame;
mod index;
mod model;
mod order;
mod page;
pub mod places;
mod reference;
mod splice;
#[cfg(test)]
mod tests;

pub use chunk::Chunk;
pub use column::{Column, Stored};
pub use footer::{Candidate, Footer, MODELS, SPLICES, Segment, Settings};
pub use frame::{Block, HEADER, TRAILER_LEN, Trailer, VERSION};
pub use index::{ChunkIndex, IndexDirectory, IndexKind, IndexPage, fingerprint};
pub use order::{KeyPart, Order, RowOrder, ValueOrder};
pub use page::{Bounds, Page, Sum, TextRow};
pub use reference::{Context, StoredReference, Term};

pub use crate::types::{Period, period_numbering};
pub use splice::Splice;

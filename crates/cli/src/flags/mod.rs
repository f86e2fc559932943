//! Groups of flags that several commands share.

mod folder;
mod input;
mod output;
mod report;
mod select;
mod write;

/// Patterns among a command's inputs are expanded here too, as the shells of Windows don't.
pub use colfold::store::internal::with_matching_paths;
pub use folder::FolderFlags;
pub use input::InputFlags;
pub use output::{OutputFlags, create_output};
pub use report::ReportFlags;
pub use select::{SelectFlags, column_names};
pub use write::WriteFlags;

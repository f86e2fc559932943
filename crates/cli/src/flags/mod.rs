//! Groups of flags that several commands share.

mod folder;
mod input;
mod output;
mod report;
mod select;
mod write;

pub use folder::FolderFlags;
pub use input::InputFlags;
pub use output::{OutputFlags, create_output};
pub use report::ReportFlags;
pub use select::{SelectFlags, column_names};
pub use write::WriteFlags;

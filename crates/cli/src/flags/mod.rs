//! Groups of flags that several commands share.

mod input;
mod output;
mod report;
mod select;
mod write;

pub use input::InputFlags;
pub use output::OutputFlags;
pub use report::ReportFlags;
pub use select::{SelectFlags, column_names};
pub use write::WriteFlags;

//! How a table is laid out in a folder.

use colfold::{Options, parse_bytes};

use crate::error::Result;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "A folder as OUTPUT")]
pub struct FolderFlags {
    /// Make OUTPUT a folder of files of at most this size, each a range of the sort key
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_file_size: Option<usize>,
}

impl FolderFlags {
    pub fn add_to(&self, options: Options) -> Result<Options> {
        Ok(self.max_file_size.iter().fold(options, |all, &bytes| all.max_file_size(bytes as u64)))
    }
}

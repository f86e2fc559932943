//! How a table is laid out in a folder.

use colfold::{Options, parse_bytes};

use crate::error::Result;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "A folder as OUTPUT")]
pub struct FolderFlags {
    /// Add the rows to the table in the folder OUTPUT, all or none, and make it if it is absent
    #[arg(long)]
    append: bool,

    /// Put rows in folders such as origin=JFK, by columns or by periods in UTC: 'origin, day(ts)'
    #[arg(long, value_name = "COLUMNS")]
    partition_by: Vec<String>,

    /// Make OUTPUT a folder of files of at most this size, each a range of the sort key
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_file_size: Option<usize>,
}

impl FolderFlags {
    pub fn add_to(&self, options: Options) -> Result<Options> {
        let options =
            options.append(self.append).set("partition_by", &self.partition_by.join(","))?;
        Ok(self.max_file_size.iter().fold(options, |all, &bytes| all.max_file_size(bytes as u64)))
    }
}

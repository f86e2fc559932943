//! The memory and the temporary folder that a command may use.

use std::path::Path;

use colfold_writer::WriteOptions;

#[derive(Clone, Copy)]
pub struct Resources<'a> {
    pub memory: usize,
    pub temp_dir: Option<&'a Path>,
}

impl<'a> Resources<'a> {
    pub fn new(memory: Option<usize>, temp_dir: Option<&'a Path>) -> Resources<'a> {
        Resources {
            memory: memory.unwrap_or_else(colfold_format::limits::default_memory),
            temp_dir,
        }
    }

    /// The writer's defaults, within these resources.
    pub fn write_options(self) -> WriteOptions {
        let options = WriteOptions::new().memory(self.memory);
        match self.temp_dir {
            Some(folder) => options.temp_dir(folder),
            None => options,
        }
    }
}

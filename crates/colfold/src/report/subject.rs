//! The table that a report is about, held in memory.

use std::path::PathBuf;

use crate::held_table::HeldTable;
use crate::input::InputRows;
use crate::wording::{counted, size};
use crate::{Notice, Options, Result, Setting, message};

pub struct Subject<'a> {
    pub name: String,
    pub table: HeldTable,
    /// Whether the input has rows that the table lacks.
    pub truncated: bool,
    pub options: &'a Options,
}

impl Subject<'_> {
    pub fn load<'a>(inputs: &[PathBuf], options: &'a Options) -> Result<Subject<'a>> {
        let rows = InputRows::open(inputs, options, false)?;
        let memory = options.memory_budget();
        let mut table = HeldTable::new(rows.schema().clone());
        let (mut truncated, mut is_full) = (false, false);
        rows.read_while(|batch| {
            let room = options.limit.map_or(usize::MAX, |limit| limit - table.rows());
            let taken = if table.fits(memory) { batch.num_rows().min(room) } else { 0 };
            table.push(batch.slice(0, taken));
            truncated = taken < batch.num_rows();
            is_full = truncated && taken < room;
            Ok(!truncated)
        })?;
        if is_full {
            let (rows, memory) = (counted(table.rows() as u64, "row"), size(memory as u64));
            let message = message![
                format!("only the first {rows} fit in {memory}, and the whole table would gain "),
                "more from sorting; raise ",
                Setting::new("memory"),
                " or choose ",
                Setting::new("columns"),
            ];
            options.monitor.notify(Notice { message, is_warning: true });
        }
        Ok(Subject { name: name(inputs), table, truncated, options })
    }

    /// The caller's resources, for one of many writes whose own progress is not shown.
    pub fn quiet_options(&self) -> Options {
        let mut quiet = self.options.clone();
        quiet.monitor = quiet.monitor.silent();
        quiet
    }

    /// The writer's defaults, within those resources.
    pub fn write_options(&self) -> crate::WriteOptions {
        self.quiet_options().within_resources(crate::WriteOptions::new())
    }
}

/// Without its folder, since a report may be passed around.
fn name(inputs: &[PathBuf]) -> String {
    let first = inputs.first().and_then(|path| path.file_name());
    let first = match first.map(|name| name.to_string_lossy()).as_deref() {
        Some("-") => "standard input".to_owned(),
        name => name.unwrap_or("table").to_owned(),
    };
    match inputs.len() {
        0 | 1 => first,
        count => format!("{first} and {} more", count - 1),
    }
}

//! The table that a report is about, held in memory.

use std::path::PathBuf;

use crate::error::Result;
use crate::flags::ReportFlags;
use crate::held_table::HeldTable;
use crate::progress::Progress;
use crate::resources::Resources;
use crate::rows::Rows;
use crate::terminal;
use crate::wording::{counted, size};

pub struct Subject<'a> {
    pub name: String,
    pub table: HeldTable,
    /// Whether the input has rows that the table lacks.
    pub truncated: bool,
    pub resources: Resources<'a>,
}

impl Subject<'_> {
    pub fn load(flags: &ReportFlags) -> Result<Subject<'_>> {
        let rows = Rows::open(&flags.inputs, &flags.input, &flags.select, false)?;
        let resources = Resources::new(flags.memory, flags.input.temp_dir.as_deref());
        let mut table = HeldTable::new(rows.schema.clone());
        let (mut truncated, mut is_full) = (false, false);
        rows.read_while(&Progress::start("reading"), |batch| {
            let room = flags.limit.map_or(usize::MAX, |limit| limit - table.rows());
            let taken = if table.fits(resources.memory) { batch.num_rows().min(room) } else { 0 };
            table.push(batch.slice(0, taken));
            truncated = taken < batch.num_rows();
            is_full = truncated && taken < room;
            Ok(!truncated)
        })?;
        if is_full {
            terminal::warn(format_args!(
                "warning: only the first {} fit in {}, and the whole table would gain more from \
                 sorting; raise --memory or choose --columns",
                counted(table.rows() as u64, "row"),
                size(resources.memory as u64),
            ));
        }
        Ok(Subject { name: name(&flags.inputs), table, truncated, resources })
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

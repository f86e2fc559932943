//! What a conversion tells the user when it is done.

use colfold_writer::{Plan, RowOrder, Summary};

use super::Args;
use crate::rows::Rows;
use crate::terminal::note;
use crate::wording::{abridged, counted, shell_word, size};

/// What a conversion wrote.
pub struct Written {
    pub rows: Rows,
    pub row_count: u64,
    pub plan: Plan,
    pub lost_order: Option<String>,
    pub file_sizes: Vec<u64>,
}

impl Written {
    pub fn new(rows: Rows, summary: Summary, file_sizes: Vec<u64>) -> Written {
        let Summary { rows: row_count, plan, lost_order, .. } = summary;
        Written { rows, row_count, plan, lost_order, file_sizes }
    }

    pub fn summarize(&self, args: &Args) {
        let Written { rows, row_count, plan, lost_order, file_sizes } = self;
        let (before, after) = (rows.input.total_bytes(), file_sizes.iter().sum());
        let files = match args.max_file_size {
            Some(_) => format!(" in {}", counted(file_sizes.len() as u64, "file")),
            None => String::new(),
        };
        let share = match rows.is_part() {
            true => String::new(),
            false => format!(", {:.1}% of the input's {}", percent(after, before), size(before)),
        };
        note(format_args!(
            "{}: {}, {}, {}{files}{share}",
            args.output.display(),
            counted(*row_count, "row"),
            counted(rows.schema.fields().len() as u64, "column"),
            size(after),
        ));

        let (key, order) = (plan.sort_key(), plan.row_order());
        if args.write.keep_order {
            note("Rows are read back in input order.");
        } else if order == RowOrder::Input {
            note("Rows stayed in input order this time; only --keep-order promises that.");
        } else {
            if !key.is_empty() {
                note(format_args!("Sort key ({}): {}", order.name(), abridged(&key)));
            }
            note("Rows were reordered; pass --keep-order to read them back in input order.");
        }
        if let Some(column) = lost_order.as_ref().filter(|_| !args.write.keep_order) {
            note(format_args!(
                "The input was in order of {column}, so range filters on it now read more; pass \
                 --sort-by {} if you run those.",
                shell_word(column)
            ));
        }
        if let Some(column) = rows.index_column() {
            note(format_args!("The pandas index is stored as the column {column}."));
        }
    }
}

fn percent(part: u64, whole: u64) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

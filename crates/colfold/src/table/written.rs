//! What a write tells its caller, and the plan that it may save.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::{Error, NewFile, Options, Plan, Result, Setting, Summary, message};

/// What was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The number of rows.
    pub rows: u64,
    /// The number of columns.
    pub columns: usize,
    /// The size of all the files.
    pub bytes: u64,
    /// How many files were written, if the output is a folder.
    pub files: Option<usize>,
    /// The size of a conversion's input, if all of it was taken.
    pub input_bytes: Option<u64>,
    /// The sort key and the encodings that were chosen.
    pub plan: Plan,
    /// A time or id column that the input was ordered by, and the output isn't. Range filters on it
    /// will read more, unless it is given to [`WriteOptions::sort_by`](crate::WriteOptions::sort_by).
    pub lost_order: Option<String>,
    /// The column that was added to hold the labels of a pandas index.
    pub index_column: Option<String>,
}

impl Written {
    pub(crate) fn new(rows: u64, columns: usize, bytes: u64, plan: Plan) -> Written {
        let lost_order = plan.lost_order();
        let (files, input_bytes, index_column) = (None, None, None);
        Written { rows, columns, bytes, files, input_bytes, plan, lost_order, index_column }
    }

    pub(crate) fn of_file(summary: Summary, columns: usize) -> Written {
        let Summary { rows, bytes, plan, lost_order, .. } = summary;
        Written { lost_order, ..Written::new(rows, columns, bytes, plan) }
    }
}

/// The file for [`Options::save_plan`], if there is to be one. It is started before the work, so
/// that a refusal costs no wait.
pub(crate) struct PlanFile(Option<(NewFile, PathBuf)>);

impl PlanFile {
    pub fn create(output: &Path, options: &Options) -> Result<PlanFile> {
        let Some(path) = &options.save_plan else { return Ok(PlanFile(None)) };
        if std::path::absolute(path).ok() == std::path::absolute(output).ok() {
            let both = format!(" and the output are both {}", output.display());
            return Err(Error::Options(message![Setting::new("save_plan"), both]));
        }
        Ok(PlanFile(Some((NewFile::create(path, options.force, &options.store)?, path.clone()))))
    }

    pub fn save(self, plan: &Plan) -> Result<()> {
        let Some((mut file, path)) = self.0 else { return Ok(()) };
        writeln!(file, "{}", plan.to_json().trim_end()).map_err(Error::writing(&path))?;
        file.commit()
    }
}

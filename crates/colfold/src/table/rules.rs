//! What an append or a replacement checks just before it takes effect, since others may have
//! changed the table while it was encoding.

use colfold_files::marker::ChangeKind;
use colfold_store::internal::{ChangeRules, TableFile};

use super::shape::TableShape;
use crate::{Error, Result};

pub(super) struct FolderRules {
    pub shape: TableShape,
    /// The files of the table that is replaced. `None` for an append.
    pub replaced: Option<Vec<(String, TableFile)>>,
    pub force: bool,
}

impl FolderRules {
    /// The error for when another change got in the way.
    pub fn changed(&self) -> Error {
        let name = self.shape.name.display().to_string();
        match &self.replaced {
            Some(_) if !self.force => Error::Exists { location: name },
            Some(_) => Error::Refused(format!("{name} changed meanwhile, so it was not replaced").into()),
            None => Error::Refused(format!(
                "nothing was appended to {name}: a change with other columns or partitions came \
                 between, or a compaction took this one for dead"
            ).into()),
        }
    }

    fn check_joins(&self, files: &[(String, TableFile)]) -> Result<()> {
        TableShape::of(&self.shape.name, files)?
            .map_or(Ok(()), |table| table.joined(&self.shape).map(drop))
    }
}

impl ChangeRules for FolderRules {
    fn check_table(&self, files: &[(String, TableFile)]) -> Result<()> {
        let Some(replaced) = &self.replaced else { return self.check_joins(files) };
        // A file that came meanwhile is not among the new rows, even if those are the table's own.
        let is_same = files.iter().map(|(name, _)| name).eq(replaced.iter().map(|(name, _)| name));
        if is_same { Ok(()) } else { Err(self.changed()) }
    }

    fn check_rival(&self, name: &str, file: &TableFile) -> Result<()> {
        let replaces = file.part_name().is_some_and(|name| name.kind == ChangeKind::Replace);
        match self.replaced {
            Some(_) if replaces => Err(self.changed()),
            _ => self.check_joins(&[(name.into(), file.clone())]),
        }
    }
}

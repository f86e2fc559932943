//! What a change needs of the place where its table is.

use std::path::{Path, PathBuf};
use std::time::Duration;

use colfold_files::marker::{ChangeId, MarkerSource};
use colfold_reader::Result;

use crate::table_file::TableFile;

/// How long a change in an object store may show no sign of life before it is taken for dead.
pub const ABANDON_AFTER: Duration = Duration::from_secs(3600);
/// How long a change that was taken for dead might still wake up.
pub(super) const LONGEST_SLEEP: Duration = Duration::from_secs(7 * 86_400);

/// Called before each step that others can see. An error stops the change, if it still can be.
pub type StepHook<'a> = &'a (dyn Fn() -> Result<()> + Sync);

/// A finished file, and the name that it is to have.
pub(super) type StagedFile = (PathBuf, String);

/// What has become of the process behind a change.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Liveness {
    Working,
    /// It may yet add a file, so its marker must stay to hide that.
    Silent,
    Dead,
    /// There is no sign of it, so it may just have ended well.
    Gone,
}

/// One process's access to a table, for one change. Names are relative to the table's root.
pub(super) trait Workspace: Send + Sync {
    fn id(&self) -> ChangeId;

    /// A local folder for files that are not yet published.
    fn scratch(&self) -> &Path;

    fn markers(&self) -> &dyn MarkerSource;

    fn find(&self, name: &str) -> Result<Option<TableFile>>;

    /// Makes a small file appear whole, or gives false if there is one of that name.
    fn create(&self, name: &str, bytes: &[u8]) -> Result<bool>;

    /// Puts the files in the table's folder. `marker` has the bytes of the change's marker.
    fn publish(&self, files: &[StagedFile], marker: &[u8], step: StepHook) -> Result<()>;

    /// Deletes those of the files that are there.
    fn remove(&self, names: &[String], step: &dyn Fn()) -> Result<()>;

    /// Finds out about another change. A dead one is stopped for good, and its scratch removed.
    fn examine(&self, other: ChangeId, abandon_after: Duration) -> Result<Liveness>;
}

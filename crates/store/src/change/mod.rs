//! Adds files to a table's folder and removes others, all or nothing, beside readers and other
//! changes. `colfold_files::marker` describes the files that make it so.
//!
//! Nothing waits for a lock. A change publishes its files, hidden by its marker, and only then
//! looks at the other changes and at the table. Of two that overlap in time, at least one
//! therefore sees the other, and if they clash, one of them is undone.

mod backend;
mod folder;
mod local;
mod objects;
mod settle;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use colfold_files::marker::{
    ChangeId, ChangeKind, ChangeMarker, ChangeOutcome, change_ids, encode, read_change,
};
use colfold_files::unfinished;
use colfold_reader::{Error, Result};

use crate::table::{again_if_gone, is_gone};
use crate::table_file::TableFile;
pub use backend::{ABANDON_AFTER, StepHook};
use backend::{StagedFile, Workspace};
pub use folder::TableFolder;
use settle::{clear, clear_abandoned, decide};

/// Says whether a change's files can be in one table with others.
pub trait ChangeRules {
    /// Checks the files that the table has just before the change takes effect.
    fn check_table(&self, files: &[(String, TableFile)]) -> Result<()>;

    /// Checks a file that another change is about to add to the table.
    fn check_rival(&self, name: &str, file: &TableFile) -> Result<()>;
}

/// A change that is being prepared. Dropped without a commit, it leaves nothing.
pub struct TableChange {
    folder: TableFolder,
    workspace: Box<dyn Workspace>,
    kind: ChangeKind,
    staged: Vec<StagedFile>,
    removed: Vec<String>,
}

impl TableChange {
    /// Starts a change. Files for an object store wait in `temp_dir`.
    pub fn begin(folder: &TableFolder, kind: ChangeKind, temp_dir: Option<&Path>) -> Result<Self> {
        let workspace = folder.workspace(temp_dir)?;
        Ok(Self {
            folder: folder.clone(),
            workspace,
            kind,
            staged: Vec::new(),
            removed: Vec::new(),
        })
    }

    /// What tells it from other changes.
    pub fn id(&self) -> ChangeId {
        self.workspace.id()
    }

    /// What it is for.
    pub fn kind(&self) -> ChangeKind {
        self.kind
    }

    /// The local folder to write new files in.
    pub fn scratch(&self) -> &Path {
        self.workspace.scratch()
    }

    /// Makes a finished file of the scratch folder one of the table's, under a name that is new.
    pub fn add(&mut self, staged: PathBuf, name: &str) {
        self.staged.push((staged, format!("{}{name}", self.folder.within())));
    }

    /// Takes a file out of the table.
    pub fn remove(&mut self, name: &str) {
        self.removed.push(format!("{}{name}", self.folder.within()));
    }

    /// How many files it takes out.
    pub fn removed(&self) -> usize {
        self.removed.len()
    }

    /// Ends the table's changes whose processes have died, and gives how many there were.
    pub fn clear_abandoned(&self, abandon_after: Duration, step: StepHook) -> Result<usize> {
        clear_abandoned(&*self.workspace, abandon_after, &|| drop(step()))
    }

    /// Makes the change. It gives false, with the table untouched, if another change got in its way.
    pub fn commit(self, rules: Option<&dyn ChangeRules>, step: StepHook) -> Result<bool> {
        // A signal undoes a change on a disk, which is quick, before it ends the process.
        let step: StepHook =
            &|| if unfinished::is_ending() { Err(Error::Cancelled) } else { step() };
        let _postponed = self.folder.is_local().then(unfinished::postpone);
        let (workspace, id) = (&*self.workspace, self.id());
        let add = self.staged.iter().map(|(_, name)| name.clone()).collect();
        let marker = ChangeMarker { kind: self.kind, add, remove: self.removed.clone() };
        let unstoppable = || drop(step());
        let prepared = self.prepare(&marker, rules, step);
        let outcome = match &prepared {
            // Nobody else clears a change away unless it is done.
            Ok(true) => decide(workspace, id, ChangeOutcome::Done)
                .or_else(|error| match decide(workspace, id, ChangeOutcome::Undone) {
                    Ok(Some(ChangeOutcome::Done) | None) => Ok(None),
                    _ => Err(error),
                })?
                .unwrap_or(ChangeOutcome::Done),
            // An upload that failed may still arrive, so the marker stays to hide it.
            Err(Error::Io { .. }) if !self.folder.is_local() => {
                let _ = decide(workspace, id, ChangeOutcome::Undone)
                    .and_then(|_| workspace.remove(&marker.add, &unstoppable));
                return prepared;
            }
            _ => ChangeOutcome::Undone,
        };
        // Readers get the right rows whether or not this succeeds, and a compaction will finish it.
        let _ = clear(workspace, id, &marker, outcome, &unstoppable);
        prepared.map(|_| outcome == ChangeOutcome::Done)
    }

    /// Does all but decide, and says whether the change can take effect.
    fn prepare(
        &self,
        marker: &ChangeMarker,
        rules: Option<&dyn ChangeRules>,
        step: StepHook,
    ) -> Result<bool> {
        let bytes = encode(marker);
        step()?;
        // It is there already only if the request was repeated.
        self.workspace.create(&self.id().marker(), &bytes)?;
        self.workspace.publish(&self.staged, &bytes, step)?;
        step()?;
        // A rival that ends after this is seen here, and one that has ended is seen in the table.
        let markers = self.workspace.markers();
        for rival in change_ids(markers, "")?.into_iter().filter(|&rival| rival != self.id()) {
            if let Some((theirs, None)) = read_change(markers, "", rival)?
                && !self.gets_past(rival, &theirs, rules)?
            {
                return Ok(false);
            }
        }
        step()?;
        let is_current = again_if_gone(|| {
            let files = self.folder.files()?;
            rules.map_or(Ok(()), |rules| rules.check_table(&files))?;
            let names: HashSet<&str> = files.iter().map(|(name, _)| name.as_str()).collect();
            Ok(self.removed.iter().all(|name| names.contains(&name[self.folder.within().len()..])))
        })?;
        step().map(|()| is_current)
    }

    /// Of two changes that clash, a compaction gives way, and otherwise the earlier, which is the
    /// likelier to be dead.
    fn gets_past(
        &self,
        rival: ChangeId,
        theirs: &ChangeMarker,
        rules: Option<&dyn ChangeRules>,
    ) -> Result<bool> {
        let rank = |kind, id| (kind != ChangeKind::Compact, id);
        let removed: HashSet<&String> = self.removed.iter().collect();
        let overlaps = theirs.remove.iter().any(|name| removed.contains(name));
        let fits = match rules.filter(|_| theirs.kind != ChangeKind::Compact) {
            Some(rules) => self.check_rival(theirs, rules),
            None => Ok(()),
        };
        match fits {
            Ok(()) if !overlaps => Ok(true),
            Ok(()) | Err(Error::Refused(_) | Error::Options(_) | Error::Exists { .. })
                if rank(self.kind, self.id()) > rank(theirs.kind, rival) =>
            {
                decide(&*self.workspace, rival, ChangeOutcome::Undone).map(|_| true)
            }
            fits => fits.map(|()| false),
        }
    }

    /// A rival that hasn't published its files yet will look at this change's when it has.
    fn check_rival(&self, theirs: &ChangeMarker, rules: &dyn ChangeRules) -> Result<()> {
        let within = self.folder.within();
        let Some(name) = theirs.add.iter().find(|name| name.starts_with(within)) else {
            return Ok(());
        };
        let Some(file) = self.workspace.find(name)? else { return Ok(()) };
        rules
            .check_rival(&name[within.len()..], &file)
            .or_else(|error| is_gone(&error).then_some(()).ok_or(error))
    }
}

//! A temporary folder that is removed when it is dropped, or when a signal ends the command.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use colfold_format::{Error, Result};
use tempfile::TempDir;

use crate::unfinished::{self, Guard};

/// A temporary folder that only its owner can enter.
pub struct Scratch {
    folder: TempDir,
    _guard: Guard,
}

impl Scratch {
    /// Makes the folder in `parent`, or else in the system's temporary folder.
    pub fn new(parent: Option<&Path>) -> Result<Scratch> {
        let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
        let (folder, guard) = unfinished::guard(|| -> Result<_> {
            let mut builder = tempfile::Builder::new();
            #[cfg(unix)]
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
            let folder = builder.prefix("colfold-").tempdir_in(&parent).map_err(
                Error::in_temp_dir(format!("cannot make a folder in {}", parent.display())),
            )?;
            let path = folder.path().to_owned();
            Ok((folder, move || drop(fs::remove_dir_all(path))))
        })?;
        Ok(Scratch { folder, _guard: guard })
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Makes an empty file in the folder, replacing any of that name.
    pub fn create(&self, name: &str) -> Result<(File, PathBuf)> {
        let path = self.path().join(name);
        let file = File::create(&path).map_err(Error::writing(&path))?;
        Ok((file, path))
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::MetadataExt;

    #[test]
    fn nobody_else_can_enter_it() {
        let scratch = super::Scratch::new(None).unwrap();
        assert_eq!(scratch.path().metadata().unwrap().mode() & 0o777, 0o700);
    }
}

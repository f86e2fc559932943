//! What it takes for a new file or folder to stand in for an old one.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// Where `path` leads through any symbolic links, whether or not something is there yet.
pub fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        // With a separator at its end, a link would be followed instead of read.
        path = path.components().collect();
        let Ok(next) = fs::read_link(&path) else {
            return Ok(path.canonicalize().unwrap_or(path));
        };
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("its symbolic links go round in a circle"))
}

/// Gives `new` the permissions of `old`, and its owner and group as far as this user may.
#[cfg(unix)]
pub fn inherit(new: &Path, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, lchown};
    let group = Some(old.gid());
    if lchown(new, Some(old.uid()), group).or_else(|_| lchown(new, None, group)).is_err() {
        // The old group's rights must not pass to another, which gets what everyone has.
        let mode = old.mode() & !0o070 | (old.mode() & 0o007) << 3;
        return fs::set_permissions(new, PermissionsExt::from_mode(mode));
    }
    fs::set_permissions(new, old.permissions())
}

/// On Windows a new file gets its folder's rights. All that could be passed on is the read-only
/// mark, with which the file could be neither synced nor moved over another.
#[cfg(not(unix))]
pub fn inherit(_: &Path, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// Makes a file's bytes last through a power cut.
pub fn sync_file(file: &File) -> io::Result<()> {
    let synced = file.sync_all();
    // On macOS that asks the drive to flush its cache, which network shares refuse to do.
    #[cfg(target_vendor = "apple")]
    let synced = synced.or_else(|error| match error.raw_os_error() {
        Some(code) if code == rustix::io::Errno::NOTSUP.raw_os_error() => {
            Ok(rustix::fs::fsync(file)?)
        }
        _ => Err(error),
    });
    synced
}

/// Makes a folder's entries last through a power cut, where the system can.
pub fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Moves a temporary file to `target`, in the place of any file there.
pub(crate) fn persist(file: tempfile::NamedTempFile, target: &Path) -> io::Result<()> {
    // On Windows this rename can replace a file that a reader has open, and tempfile's can't.
    let mut path = file.into_temp_path();
    fs::rename(&path, target)?;
    path.disable_cleanup(true);
    Ok(())
}

/// Moves a temporary file to `target`, or fails with `AlreadyExists` if something is there.
pub fn persist_new(file: tempfile::NamedTempFile, target: &Path) -> io::Result<()> {
    match file.persist_noclobber(target) {
        Ok(_) => Ok(()),
        Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => Err(failed.error),
        // Some file systems have neither hard links nor a rename that refuses.
        Err(_) if target.symlink_metadata().is_ok() => Err(io::ErrorKind::AlreadyExists.into()),
        Err(failed) => persist(failed.file, target),
    }
}

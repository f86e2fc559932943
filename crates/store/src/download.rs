//! Local copies of objects, for the formats that are not read by range.

use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use colfold_reader::{Error, Result, Source};

use crate::list::list;
use crate::object::Object;
use crate::options::Options;
use crate::table_file::FileAt;

const STEP: u64 = 64 << 20;

/// Copies the object or folder at a URL below `folder`, and gives the copy's path. The path
/// mirrors the URL, so that partitions keep their names. A local path is given back as it is.
pub fn download(location: &Path, folder: &Path, options: &Options) -> Result<PathBuf> {
    let mirror = |name: &Path| {
        let plain = name.components().filter(|part| matches!(part, Component::Normal(_)));
        let parts = plain.map(|part| local_name(&part.as_os_str().to_string_lossy()));
        folder.join(parts.collect::<PathBuf>())
    };
    let listing = list(location, options)?;
    let mut copied = mirror(&listing.name);
    for file in &listing.files {
        let FileAt::Store(object) = &file.0 else { return Ok(listing.name) };
        let mut path = mirror(&file.location());
        // Two URLs may differ in nothing but their queries.
        while file.location() == listing.name && path.exists() {
            path.set_file_name(format!("+{}", path.file_name().unwrap_or_default().display()));
            copied.clone_from(&path);
        }
        copy(object, &path)
            .map_err(Error::io(format!("cannot download {}", object.remote.name())))?;
    }
    Ok(copied)
}

/// A part of a key, with what Windows forbids in a name escaped as in a partition's.
fn local_name(part: &str) -> String {
    let spell = |letter: char| match cfg!(windows) && "\"*:<>?|".contains(letter) {
        true => format!("%{:02X}", letter as u32),
        false => letter.to_string(),
    };
    part.chars().map(spell).collect()
}

fn copy(object: &Object, path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut options = fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create(true).truncate(true).open(path)?;
    for start in (0..object.size()).step_by(STEP as usize) {
        file.write_all(&object.read(start..object.size().min(start.saturating_add(STEP)))?)?;
    }
    Ok(())
}

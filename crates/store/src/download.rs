//! Local copies of objects, for the formats that are not read by range.

use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use colfold_reader::{Error, Result, Source};

use crate::list::{File, list};
use crate::object::Object;
use crate::options::Options;

const STEP: u64 = 64 << 20;

/// Copies the object or folder at a URL below `folder`, and gives the copy's path. The path
/// mirrors the URL, so that partitions keep their names. A local path is given back as it is.
pub fn download(location: &Path, folder: &Path, options: &Options) -> Result<PathBuf> {
    let mirror = |name: &Path| {
        let plain = name.components().filter(|part| matches!(part, Component::Normal(_)));
        let plain = plain.map(|part| part.as_os_str().to_string_lossy());
        let parts =
            plain.map(|part| if cfg!(windows) { part.replace(':', "%3A") } else { part.into() });
        folder.join(parts.collect::<PathBuf>())
    };
    let listing = list(location, options)?;
    for file in &listing.files {
        let File::Remote(object) = file else { return Ok(listing.name) };
        let context = format!("cannot download {}", object.remote.name());
        copy(object, &mirror(&file.name())).map_err(Error::io(context))?;
    }
    Ok(mirror(&listing.name))
}

fn copy(object: &Object, path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut file = fs::File::create(path)?;
    for start in (0..object.size()).step_by(STEP as usize) {
        file.write_all(&object.read(start..object.size().min(start.saturating_add(STEP)))?)?;
    }
    Ok(())
}

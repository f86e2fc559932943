//! Opening a table for reading.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use crate::wording::counted;
use crate::{Reader, Result, StoreOptions};

/// Opens a `.cfd` file, a folder of them, a URL, or a list of those, as one table.
///
/// ```
/// let survey = colfold::open("../../fixtures/v1/rows-lex.cfd")?;
/// let batches = survey.scan().columns(["region"]).filter("age > 1").limit(3).build()?;
/// assert_eq!(batches.flatten().map(|batch| batch.num_rows()).sum::<usize>(), 3);
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn open(locations: impl Into<Locations>) -> Result<Reader> {
    open_with(locations, &StoreOptions::new())
}

/// As [`open`], with settings for object stores that the environment doesn't give.
///
/// ```
/// let store = colfold::StoreOptions::new().config("region", "eu-north-1").retries(3);
/// assert!(colfold::open_with("../../fixtures/v1/rows-lex.cfd", &store)?.rows() > 0);
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn open_with(locations: impl Into<Locations>, store: &StoreOptions) -> Result<Reader> {
    colfold_store::internal::open_lazily(locations.into().iter(), store)
}

/// The files, folders and URLs of one table. It is made from a path, or a list of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Locations(Vec<PathBuf>);

impl Deref for Locations {
    type Target = [PathBuf];

    fn deref(&self) -> &[PathBuf] {
        &self.0
    }
}

impl std::fmt::Display for Locations {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0[..] {
            [] => Ok(()),
            [only] => only.display().fmt(f),
            [first, others @ ..] => {
                write!(f, "{} with {}", first.display(), counted(others.len() as u64, "other"))
            }
        }
    }
}

impl<P: AsRef<Path>> FromIterator<P> for Locations {
    fn from_iter<I: IntoIterator<Item = P>>(paths: I) -> Locations {
        Locations(paths.into_iter().map(|path| path.as_ref().to_owned()).collect())
    }
}

macro_rules! from_one_path {
    ($($path:ty),*) => {$(
        impl From<$path> for Locations {
            fn from(path: $path) -> Locations {
                Locations(vec![path.into()])
            }
        }
    )*};
}
from_one_path!(&str, String, &String, &Path, PathBuf, &PathBuf);

impl<P: AsRef<Path>> From<&[P]> for Locations {
    fn from(paths: &[P]) -> Locations {
        paths.iter().collect()
    }
}

impl<P: AsRef<Path>> From<&Vec<P>> for Locations {
    fn from(paths: &Vec<P>) -> Locations {
        paths.iter().collect()
    }
}

impl<P: AsRef<Path>> From<Vec<P>> for Locations {
    fn from(paths: Vec<P>) -> Locations {
        paths.iter().collect()
    }
}

impl<P: AsRef<Path>, const N: usize> From<[P; N]> for Locations {
    fn from(paths: [P; N]) -> Locations {
        paths.iter().collect()
    }
}

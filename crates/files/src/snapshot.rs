//! The files that a table had at one moment, from listings that take many moments.
//!
//! A listing may see half of a change, and the change may be over, its marker gone, before the
//! markers are read. So the folder is listed again after reading them, and the first listing stands
//! if it turns out to have missed nothing. A compaction can hide what it missed from the second
//! listing too, but the third then lacks the files that were merged.

use std::collections::{BTreeSet, HashSet};
use std::io;
use std::time::Duration;

use colfold_format::{Error, Result};

use crate::hive::table_root;
use crate::marker::{ChangeKind, MarkerSource, change_ids, read_change};
use crate::names::is_stray;
use crate::part_name::{PartName, is_plain_part};

const ATTEMPTS: u64 = 100;

/// The files of `list` that belong to the table. Their names are relative to the root of `source`,
/// and the folder that is listed is `within` it.
pub fn snapshot<T>(
    source: &dyn MarkerSource,
    within: &str,
    mut list: impl FnMut() -> Result<Vec<(String, T)>>,
) -> Result<Vec<(String, T)>> {
    let mut files = list()?;
    for attempt in 0..ATTEMPTS {
        // The folder may hold several tables, each with markers of its own.
        let written = files.iter().filter(|(name, _)| PartName::parse(name).is_some());
        let roots: BTreeSet<String> = written.map(|(name, _)| root_of(name).to_owned()).collect();
        let hidden = hidden_files(source, &roots)?;
        let (mut later, seen) = (list()?, visible(&files, &hidden));
        let mut stands = missed_nothing(&seen, &visible(&later, &hidden));
        if stands && !roots.is_empty() {
            later = list()?;
            stands = missed_nothing(&seen, &visible(&later, &hidden));
        }
        if stands {
            files.retain(|(name, _)| {
                !(hidden.contains(name) || roots.contains(root_of(name)) && is_stray(name.as_ref()))
            });
            return Ok(files);
        }
        files = later;
        std::thread::sleep(Duration::from_millis(attempt));
    }
    let cause = format!("the table changed each of the {ATTEMPTS} times that it was listed");
    Err(Error::io(source.describe(within))(io::Error::other(cause)))
}

fn root_of(file: &str) -> &str {
    table_root(&file[..file.rfind('/').map_or(0, |slash| slash + 1)])
}

fn hidden_files(source: &dyn MarkerSource, roots: &BTreeSet<String>) -> Result<HashSet<String>> {
    let mut hidden = HashSet::new();
    let inner = roots.iter().map(String::as_str).filter(|root| !root.is_empty());
    for root in inner.chain([""]) {
        for id in change_ids(source, root)? {
            if let Some((marker, outcome)) = read_change(source, root, id)? {
                hidden.extend(marker.hidden(outcome).iter().map(|name| format!("{root}{name}")));
            }
        }
    }
    Ok(hidden)
}

fn visible<'a, T>(files: &'a [(String, T)], hidden: &HashSet<String>) -> HashSet<&'a str> {
    let names = files.iter().map(|(name, _)| name.as_str());
    names.filter(|name| name.ends_with(".cfd") && !hidden.contains(*name)).collect()
}

/// Whether `later` differs from `first` only by rows that came after all of its own. Letting those
/// pass keeps a stream of appends from starving a reader.
fn missed_nothing(first: &HashSet<&str>, later: &HashSet<&str>) -> bool {
    let seen: Vec<PartName> = first.iter().filter_map(|name| PartName::parse(name)).collect();
    let changes: HashSet<_> = seen.iter().map(|part| part.change).collect();
    let newest = seen.iter().map(|part| part.sequence).max();
    let came_after = |name: &&str| match PartName::parse(name) {
        Some(part) => {
            part.kind == ChangeKind::Append
                && Some(part.sequence) >= newest
                && !changes.contains(&part.change)
        }
        None => !is_plain_part(name),
    };
    first.is_subset(later) && later.difference(first).all(came_after)
}

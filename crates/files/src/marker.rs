//! The files that make a change to a table's folder all or nothing.
//!
//! A change first writes a marker, `_colfold/ID.change`, that names the files it adds and removes.
//! It takes effect when `_colfold/ID.outcome` is created with the word `done`. That file is
//! created only if it is absent, so whoever creates it first decides: the change itself, or
//! another that writes `undone`. The files that the outcome hides are then deleted, then the
//! marker, and the outcome last. So an outcome counts only while its marker is still there.

use std::collections::BTreeSet;
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::time::{SystemTime, UNIX_EPOCH};

use colfold_format::{Error, Result};
use serde::{Deserialize, Serialize};

/// The folder of markers, in a table's root.
pub const MARKERS: &str = "_colfold/";

/// Tells a change from every other. Later ones sort later, as far as clocks agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChangeId(u128);

impl ChangeId {
    /// The time in milliseconds, and 48 random bits.
    pub fn fresh() -> ChangeId {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        // A forked child has its parent's random state.
        let random = RandomState::new().hash_one((std::process::id(), now));
        ChangeId(now.as_millis() << 48 | u128::from(random >> 16))
    }

    /// Reads what `Display` wrote.
    pub fn parse(text: &str) -> Option<ChangeId> {
        u128::from_str_radix(text, 16).ok().map(ChangeId).filter(|id| id.to_string() == text)
    }

    /// The name of its marker.
    pub fn marker(self) -> String {
        format!("{MARKERS}{self}.change")
    }

    /// The name of its outcome.
    pub fn outcome(self) -> String {
        format!("{MARKERS}{self}.outcome")
    }
}

impl fmt::Display for ChangeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:024x}", self.0)
    }
}

/// What a change is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeKind {
    /// It adds rows.
    Append,
    /// It puts the same rows in other files.
    Compact,
    /// It makes the table anew.
    Replace,
}

impl ChangeKind {
    pub(crate) const ALL: [ChangeKind; 3] = [Self::Append, Self::Compact, Self::Replace];

    pub(crate) fn letter(self) -> &'static str {
        match self {
            Self::Append => "a",
            Self::Compact => "c",
            Self::Replace => "r",
        }
    }
}

/// How a change ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeOutcome {
    /// It took effect.
    Done,
    /// It never will.
    Undone,
}

/// What a change does. Names are relative to the table's root, with `/` between folders.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChangeMarker {
    /// What it is for.
    pub kind: ChangeKind,
    /// The files that it adds.
    pub add: Vec<String>,
    /// The files that it removes.
    pub remove: Vec<String>,
}

impl ChangeMarker {
    /// The files that are no part of the table, given the outcome so far.
    pub fn hidden(&self, outcome: Option<ChangeOutcome>) -> &[String] {
        if outcome == Some(ChangeOutcome::Done) { &self.remove } else { &self.add }
    }
}

/// The bytes of a marker or an outcome.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("strings and lists always serialise")
}

/// The small files below a table's root, on disk or in an object store.
pub trait MarkerSource {
    /// What messages call the file `name`.
    fn describe(&self, name: &str) -> String;

    /// The names of what is directly in `folder`, which may be absent.
    fn names_in(&self, folder: &str) -> Result<Vec<String>>;

    /// A file's bytes, or `None` if it is absent.
    fn read(&self, name: &str) -> Result<Option<Vec<u8>>>;
}

/// The changes that have left anything in the table whose root is the folder `root`.
pub fn change_ids(source: &dyn MarkerSource, root: &str) -> Result<BTreeSet<ChangeId>> {
    let names = source.names_in(&format!("{root}{MARKERS}"))?;
    Ok(names.iter().filter_map(|name| ChangeId::parse(name.split_once('.')?.0)).collect())
}

/// A change's marker and its outcome so far, or `None` if it has no marker.
pub fn read_change(
    source: &dyn MarkerSource,
    root: &str,
    id: ChangeId,
) -> Result<Option<(ChangeMarker, Option<ChangeOutcome>)>> {
    // In the other order, an outcome that was just deleted would pass for one that is yet to come.
    let outcome = read_json(source, &format!("{root}{}", id.outcome()))?;
    let name = format!("{root}{}", id.marker());
    let Some(marker) = read_json::<ChangeMarker>(source, &name)? else { return Ok(None) };
    match marker.add.iter().chain(&marker.remove).find(|file| !is_inside(file)) {
        Some(file) => Err(damaged(source, &name, format!("{file:?} is no file of the table"))),
        None => Ok(Some((marker, outcome))),
    }
}

/// Whether a marker may name this file, and so have it deleted.
fn is_inside(name: &str) -> bool {
    let is_plain = |part| matches!(part, std::path::Component::Normal(_));
    name.ends_with(".cfd") && std::path::Path::new(name).components().all(is_plain)
}

fn read_json<T: for<'a> Deserialize<'a>>(
    source: &dyn MarkerSource,
    name: &str,
) -> Result<Option<T>> {
    let parsed = source.read(name)?.map(|bytes| serde_json::from_slice(&bytes));
    parsed.transpose().map_err(|cause| damaged(source, name, cause))
}

fn damaged(source: &dyn MarkerSource, name: &str, cause: impl fmt::Display) -> Error {
    let cause = format!("this marker of a change to the table can't be read: {cause}");
    Error::Damaged { part: source.describe(name), cause }
}

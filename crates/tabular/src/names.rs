//! Column names that files spell with different capitals.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use colfold_format::wording::{counted, excerpt};
use colfold_format::{Setting, message};
use indexmap::IndexMap;

use crate::note::Note;

/// What is left of a name when capitals and the spaces around it don't count.
pub(crate) fn folded(name: &str) -> String {
    name.trim().to_lowercase()
}

/// For each name that an earlier file spells otherwise, that first spelling.
#[derive(Clone, Default)]
pub(crate) struct Respellings(HashMap<String, String>);

impl Respellings {
    /// Names that stand side by side in any one file are different columns in all of them.
    pub fn among<'a, Names: IntoIterator<Item = &'a String>>(
        files: impl IntoIterator<Item = (&'a Path, Names)>,
        notes: &mut Vec<Note>,
    ) -> Self {
        let mut first: HashMap<String, &String> = HashMap::new();
        let mut later: IndexMap<&String, (&String, &Path)> = IndexMap::new();
        let mut side_by_side = HashSet::new();
        for (path, names) in files {
            let mut own = HashSet::new();
            for name in names {
                let key = folded(name);
                let spelling = *first.entry(key.clone()).or_insert(name);
                if spelling != name {
                    later.entry(name).or_insert((spelling, path));
                }
                side_by_side.extend(own.replace(key));
            }
        }
        later.retain(|name, _| !side_by_side.contains(&folded(name)));
        if let Some((name, (spelling, path))) = later.first() {
            let names = counted(later.len() as u64, "name");
            let (name, spelling) = (excerpt(name), excerpt(spelling));
            let message = message![
                format!("matched {names} to an earlier file's without regard to capitals, "),
                format!("such as {name} to {spelling}; override with "),
                Setting::new("exact_names").to(true),
            ];
            notes.push(Note::new(path, message));
        }
        Self(later.into_iter().map(|(name, (first, _))| (name.clone(), first.clone())).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of<'a>(&'a self, name: &'a str) -> &'a str {
        self.0.get(name).map_or(name, String::as_str)
    }
}

//! Lists a simulated folder one name at a time, while changes go on between any two looks.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Bound::{Excluded, Unbounded};

use colfold_files::marker::{
    ChangeId, ChangeKind, ChangeMarker, ChangeOutcome, MarkerSource, encode,
};
use colfold_files::part_name::PartName;
use colfold_files::snapshot::snapshot;
use colfold_format::Result;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// A file is written, or deleted. A table's file has a byte for each of its rows.
type Step = (String, Option<Vec<u8>>);

struct World {
    rng: SmallRng,
    files: BTreeMap<String, Vec<u8>>,
    steps: VecDeque<Step>,
    changes: u8,
    /// The rows that have been appended, or are about to be.
    rows: u8,
}

impl World {
    fn start_change(&mut self) {
        self.changes += 1;
        let change = ChangeId::parse(&format!("{:024x}", self.changes)).unwrap();
        let kind = if self.rng.random_bool(0.6) { ChangeKind::Append } else { ChangeKind::Compact };
        let (mut added, mut remove): (Vec<Step>, _) = (Vec::new(), Vec::new());
        for partition in ["p=0/", "p=1/", "p=2/"] {
            let old: Vec<_> =
                self.files.iter().filter(|file| file.0.starts_with(partition)).collect();
            let (sequence, rows) = match kind {
                ChangeKind::Append => {
                    self.rows += 1;
                    (self.changes.into(), vec![self.rows - 1])
                }
                _ if old.len() < 2 => continue,
                _ => {
                    remove.extend(old.iter().map(|file| file.0.clone()));
                    (0, old.iter().flat_map(|file| file.1.clone()).collect())
                }
            };
            let name = PartName { sequence, number: 0, kind, change, schema: 0 };
            added.push((format!("{partition}{name}"), Some(rows)));
        }
        let add = added.iter().map(|file| file.0.clone()).collect();
        let marker = ChangeMarker { kind, add, remove };
        self.steps.push_back((change.marker(), Some(encode(&marker))));
        self.steps.extend(added);
        self.steps.push_back((change.outcome(), Some(encode(&ChangeOutcome::Done))));
        let deleted = marker.remove.into_iter().chain([change.marker(), change.outcome()]);
        self.steps.extend(deleted.map(|name| (name, None)));
    }

    fn run(&mut self, steps: usize) {
        for _ in 0..steps {
            if self.steps.is_empty() && self.changes < 12 {
                self.start_change();
            }
            match self.steps.pop_front() {
                Some((name, Some(bytes))) => self.files.insert(name, bytes),
                Some((name, None)) => self.files.remove(&name),
                None => return,
            };
        }
    }
}

struct BusyFolder(RefCell<World>);

impl BusyFolder {
    fn look<T>(&self, at: impl FnOnce(&BTreeMap<String, Vec<u8>>) -> T) -> T {
        let mut world = self.0.borrow_mut();
        let steps = if world.rng.random_bool(0.15) { world.rng.random_range(1..16) } else { 0 };
        world.run(steps);
        at(&world.files)
    }

    fn list(&self, prefix: &str) -> Vec<(String, Vec<u8>)> {
        let after = |name: &str| {
            let next = self.look(|files| {
                let mut later = files.range::<str, _>((Excluded(name), Unbounded));
                later.next().map(|(name, bytes)| (name.clone(), bytes.clone()))
            });
            next.filter(|(name, _)| name.starts_with(prefix))
        };
        std::iter::successors(after(prefix), |(name, _)| after(name)).collect()
    }
}

impl MarkerSource for BusyFolder {
    fn describe(&self, name: &str) -> String {
        name.into()
    }

    fn names_in(&self, folder: &str) -> Result<Vec<String>> {
        Ok(self.list(folder).into_iter().map(|(name, _)| name[folder.len()..].into()).collect())
    }

    fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        Ok(self.look(|files| files.get(name).cloned()))
    }
}

#[test]
fn a_snapshot_has_whole_appends_in_order_and_each_row_once() {
    let (mut torn, mut sizes) = (0, BTreeSet::new());
    let rows_of = |files: Vec<(String, Vec<u8>)>| {
        let mut rows: Vec<u8> = files.into_iter().flat_map(|file| file.1).collect();
        rows.sort();
        rows
    };
    let is_whole =
        |rows: &[u8]| rows.len().is_multiple_of(3) && rows.iter().copied().eq(0..rows.len() as u8);
    for seed in 0..2500 {
        let rng = SmallRng::seed_from_u64(seed);
        let mut world =
            World { rng, files: BTreeMap::new(), steps: VecDeque::new(), changes: 0, rows: 0 };
        world.run(seed as usize % 40);
        let folder = BusyFolder(world.into());
        torn += usize::from(!is_whole(&rows_of(folder.list("p="))));
        let least = folder.0.borrow().rows.saturating_sub(3);
        let rows = rows_of(snapshot(&folder, "", || Ok(folder.list("p="))).unwrap());
        assert!(is_whole(&rows) && rows.len() >= least.into(), "seed {seed}: {rows:?}");
        sizes.insert(rows.len());
    }
    assert!(torn > 200 && sizes.len() > 5, "plain listings must fail for this to show anything");
}

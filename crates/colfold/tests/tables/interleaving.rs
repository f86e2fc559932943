//! Appends, compactions and replacements run in processes of their own, which stop before each step
//! that others can see. The test decides which goes on and which is killed, and reads in between.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use colfold::arrow::array::{RecordBatch, record_batch};
use colfold::{Options, Reader, StoreOptions};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::servers::Bucket;
use crate::{lines_of, scanned, sorted, tree, write};

/// The variable that makes this program a worker: the table, the job, and the store's settings.
const WORKER: &str = "COLFOLD_TEST_WORKER";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Job {
    Append(i32),
    Replace(i32),
    /// With the seconds after which it takes a change in a store for dead.
    Compact(i32),
}

/// The rows of one write, which span two partitions of three.
fn batch(id: i32) -> RecordBatch {
    record_batch!(("id", Int32, [id, id]), ("part", Int32, [id % 3, (id + 1) % 3])).unwrap()
}

fn work(task: &str) -> ! {
    let words: Vec<&str> = task.lines().collect();
    let store =
        words[3..].chunks(2).fold(StoreOptions::new(), |all, pair| all.config(pair[0], pair[1]));
    let (table, number) = (words[0], words[2].parse().unwrap());
    let pause = |step: colfold::Progress| {
        if step.stage == "publishing" {
            let mut stdin = std::io::stdin().lock();
            eprintln!("paused");
            stdin.read_line(&mut String::new()).unwrap();
        }
    };
    let options = Options::new().store(store).on_progress(Arc::new(pause));
    let writing = options.clone().partition_by(["part"]);
    let result = match words[1] {
        "append" => write(&batch(number), table, &writing.append(true)).map(drop),
        "replace" => write(&batch(number), table, &writing.force(true)).map(drop),
        _ => colfold::compact(table, &options.abandon_after(Duration::from_secs(number as u64)))
            .map(drop),
    };
    eprintln!("{}", result.map_or_else(|error| error.to_string(), |()| "ok".into()));
    std::process::exit(0)
}

struct Worker {
    job: Job,
    process: Child,
    said: Lines<BufReader<ChildStderr>>,
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

/// A table, and what the test knows of it.
struct Trial<'a> {
    bucket: Option<&'a Bucket>,
    table: String,
    scratch: tempfile::TempDir,
    /// The writes whose rows it has.
    ids: BTreeSet<i32>,
    /// What `ids` has been.
    history: Vec<BTreeSet<i32>>,
}

impl<'a> Trial<'a> {
    fn new(bucket: Option<&'a Bucket>, name: &str) -> Trial<'a> {
        let scratch = tempfile::tempdir().unwrap();
        let table = bucket.map_or(format!("{}/t/", scratch.path().display()), |bucket| {
            bucket.url(&format!("{name}/"))
        });
        let trial =
            Trial { bucket, table, scratch, ids: [0, 1].into(), history: vec![[0, 1].into()] };
        for id in 0..2 {
            write(&batch(id), &trial.table, &trial.options().append(true).partition_by(["part"]))
                .unwrap();
        }
        trial
    }

    fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.bucket.into_iter().flat_map(Bucket::settings)
    }

    fn store(&self) -> StoreOptions {
        self.settings().fold(StoreOptions::new(), |all, (key, value)| all.config(key, value))
    }

    fn options(&self) -> Options {
        Options::new().store(self.store())
    }

    fn open(&self) -> Reader {
        colfold::open_with(&self.table, &self.store()).unwrap()
    }

    /// `None` for a compaction that finds nothing to do.
    fn start(&self, job: Job) -> Option<Worker> {
        let (verb, number) = match job {
            Job::Append(id) => ("append", id),
            Job::Replace(id) => ("replace", id),
            Job::Compact(seconds) => ("compact", seconds),
        };
        let settings: String =
            self.settings().map(|(key, value)| format!("\n{key}\n{value}")).collect();
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", "interleaving::a_kill_at_any_step_on_disk", "--nocapture"]);
        command
            .env(WORKER, format!("{}\n{verb}\n{number}{settings}", self.table))
            .env("TMPDIR", self.scratch.path());
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let said = BufReader::new(process.stderr.take().unwrap()).lines();
        let mut worker = Worker { job, process, said };
        let first = worker.said.next().unwrap().unwrap();
        assert!(first == "paused" || first == "ok" && verb == "compact", "{job:?}: {first}");
        (first == "paused").then_some(worker)
    }

    /// Lets a worker take one step, checks the table, and says whether it has more to take.
    fn step(&mut self, worker: &mut Worker) -> bool {
        writeln!(worker.process.stdin.as_ref().unwrap()).unwrap();
        let said = worker.said.next().unwrap().unwrap();
        let (now, job) = (ids_of(self.open()).unwrap(), worker.job);
        // Only a write's own step may change the rows, and only to have its own.
        let (own, with_own) = match job {
            Job::Append(id) => (Some(id), self.ids.iter().copied().chain([id]).collect()),
            Job::Replace(id) => (Some(id), [id].into()),
            Job::Compact(_) => (None, self.ids.clone()),
        };
        let had_effect = |history: &[BTreeSet<i32>]| {
            history.iter().any(|ids| own.is_some_and(|id| ids.contains(&id)))
        };
        assert!(
            now == self.ids || now == with_own && !had_effect(&self.history),
            "{job:?}: {now:?} after {:?}",
            self.ids
        );
        self.history.push(now.clone());
        self.ids = now;
        match &said[..] {
            "paused" => return true,
            "ok" => assert_eq!(had_effect(&self.history), own.is_some(), "{job:?}"),
            // A change on disk is never taken for dead while it lives.
            _ => assert!(
                self.bucket.is_some() && said.contains("for dead") && !had_effect(&self.history),
                "{job:?}: {said}"
            ),
        }
        false
    }

    /// Checks that a compaction leaves one file in each partition, and in a store a note of each
    /// change that it has undone.
    fn check_at_rest(&self) {
        let copy = self.scratch.path().join("copy.cfd");
        colfold::convert(&self.table, &copy, &self.options()).unwrap();
        assert_eq!(ids_of(colfold::open(&copy).unwrap()).unwrap(), self.ids);
        colfold::compact(&self.table, &self.options().abandon_after(Duration::ZERO)).unwrap();
        assert_eq!(ids_of(self.open()).unwrap(), self.ids);
        let mut left = self
            .bucket
            .map_or_else(|| tree(self.table.as_ref()), |bucket| bucket.keys_below(&self.table));
        left.retain(|name| self.bucket.is_none() || !name.starts_with("_colfold/"));
        let partitions = BTreeSet::from_iter(self.ids.iter().flat_map(|id| [id % 3, (id + 1) % 3]));
        assert!(
            left.len() == partitions.len() && left.iter().all(|name| name.ends_with(".cfd")),
            "{left:?}"
        );
    }
}

/// The writes that a table has, each of which must be there whole, and once.
fn ids_of(table: Reader) -> colfold::Result<BTreeSet<i32>> {
    let lines = sorted(scanned(table.scan())?);
    let ids: BTreeSet<i32> =
        lines.iter().map(|line| line.split('|').next().unwrap().parse().unwrap()).collect();
    assert_eq!(lines, sorted(ids.iter().flat_map(|&id| lines_of(&batch(id))).collect()));
    Ok(ids)
}

fn kill_at_each_step(bucket: Option<&Bucket>, jobs: &[Job]) {
    for (number, &job) in jobs.iter().enumerate() {
        for steps in 0.. {
            let mut trial = Trial::new(bucket, &format!("kill-{number}-{steps}"));
            let mut worker = trial.start(job).unwrap();
            let has_more = (0..steps).all(|_| trial.step(&mut worker));
            drop(worker);
            trial.check_at_rest();
            if !has_more {
                assert!(steps > 6);
                break;
            }
        }
    }
}

fn interleave(bucket: Option<&Bucket>, seed: u64, turns: i32) {
    let (mut trial, mut rng) =
        (Trial::new(bucket, &format!("seed-{seed}")), SmallRng::seed_from_u64(seed));
    let (mut workers, mut early): (Vec<Worker>, _) = (Vec::new(), (trial.open(), 0));
    for turn in 2..turns {
        while workers.len() < 3 && (workers.is_empty() || rng.random_bool(0.3)) {
            let append = Job::Append(10 * turn + workers.len() as i32);
            let jobs = [append, append, append, Job::Compact(3600), Job::Compact(0)];
            workers.extend(trial.start(jobs[rng.random_range(0..jobs.len())]));
        }
        let chosen = rng.random_range(0..workers.len());
        if rng.random_bool(0.04) || !trial.step(&mut workers[chosen]) {
            workers.remove(chosen);
        }
        // A reader that was opened a while ago gives the table as it has been since, or says why not.
        if rng.random_bool(0.1) {
            let (reader, since) =
                std::mem::replace(&mut early, (trial.open(), trial.history.len() - 1));
            match ids_of(reader) {
                Ok(ids) => assert!(trial.history[since..].contains(&ids), "seed {seed}"),
                Err(error) => assert!(
                    ["changed", "deleted"].iter().any(|word| error.to_string().contains(word)),
                    "{error}"
                ),
            }
        }
    }
    drop(workers);
    trial.check_at_rest();
    assert!(trial.ids.len() > 3, "seed {seed} appends too little to show anything");
}

#[test]
fn a_kill_at_any_step_on_disk() {
    if let Ok(task) = std::env::var(WORKER) {
        work(&task);
    }
    kill_at_each_step(None, &[Job::Append(2), Job::Compact(3600), Job::Replace(2)]);
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn a_kill_at_any_step_on_s3() {
    kill_at_each_step(Some(&Bucket::new()), &[Job::Append(2), Job::Compact(3600)]);
}

#[test]
fn changes_interleave_on_disk() {
    (0..5).for_each(|seed| interleave(None, seed, 160));
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn changes_interleave_on_s3() {
    interleave(Some(&Bucket::new()), 1, 100);
}

#[test]
fn a_slow_append_outlasts_a_compaction_at_each_step() {
    outlast(None);
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn a_slow_append_outlasts_a_compaction_on_s3() {
    outlast(Some(&Bucket::new()));
}

fn outlast(bucket: Option<&Bucket>) {
    let mut trial = Trial::new(bucket, "slow");
    let mut worker = trial.start(Job::Append(2)).unwrap();
    while trial.step(&mut worker) {
        assert_eq!(colfold::compact(&trial.table, &trial.options()).unwrap().cleared, 0);
    }
    assert_eq!(trial.ids, [0, 1, 2].into());
    trial.check_at_rest();
}

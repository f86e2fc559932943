//! Tests that run the `colfold` binary, in one test binary to keep linking short.

mod convert;
#[cfg(unix)]
mod faults;
mod inspect;
mod interop;
mod query;
mod reordering;
#[cfg(feature = "sql")]
mod sql;
mod stores;
#[cfg(unix)]
mod tables;
mod verify;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// A scratch folder that starts with the samples, and in which commands run.
struct Sandbox(tempfile::TempDir);

const SAMPLES: [&str; 3] = ["events.jsonl", "sales.csv", "stations.tsv"];

impl Sandbox {
    fn new() -> Sandbox {
        let sandbox = Sandbox(tempfile::tempdir().unwrap());
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures");
        for name in SAMPLES {
            fs::copy(fixtures.join(name), sandbox.path(name)).unwrap();
        }
        sandbox
    }

    /// With `sales.cfd` too.
    fn converted() -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.ok("convert sales.csv -o sales.cfd");
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// The names in a folder, sorted, hidden ones included and samples left out.
    fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.retain(|name| !SAMPLES.contains(&name.as_str()));
        names.sort();
        names
    }

    /// Spaces separate the arguments in `line`, except between backticks.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_colfold"));
        for (index, part) in line.split('`').enumerate() {
            match index % 2 {
                0 => command.args(part.split_whitespace()),
                _ => command.arg(part),
            };
        }
        command.current_dir(&self.0).stdin(Stdio::piped());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, line: &str) -> Ran {
        self.pipe(line, b"")
    }

    fn pipe(&self, line: &str, input: &[u8]) -> Ran {
        let mut child = self.command(line).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        Ran(child.wait_with_output().unwrap())
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Ran {
        self.run(line).exits(0)
    }

    #[track_caller]
    fn inspect(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("inspect {name} --json")).out()).unwrap()
    }

    /// The fields of each row of `sales.csv`, which has no quotes.
    fn sales(&self) -> Vec<Vec<String>> {
        let text = String::from_utf8(self.read("sales.csv")).unwrap();
        text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
    }
}

struct Ran(Output);

impl Ran {
    fn out(&self) -> String {
        String::from_utf8(self.0.stdout.clone()).unwrap()
    }

    fn err(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    /// The lines of CSV output after the header.
    fn rows(&self) -> Vec<String> {
        self.out().lines().skip(1).map(str::to_owned).collect()
    }

    #[track_caller]
    fn exits(self, status: i32) -> Ran {
        assert_eq!(self.0.status.code(), Some(status), "{}", self.err());
        self
    }

    #[track_caller]
    fn says(self, parts: &[&str]) -> Ran {
        let message = self.err();
        assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks of {parts:?}");
        self
    }
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

/// A CSV file that hardly compresses: `id` counts up, and `noise` is scattered.
fn noisy_csv(rows: u64) -> String {
    let noise = |id: u64| (id * id).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29) >> 8;
    let lines = (0..rows).map(|id| format!("{id},{},{}\n", noise(id) % 7, noise(id)));
    "id,group,noise\n".to_owned() + &lines.collect::<String>()
}

#[test]
fn help_has_examples_and_bad_usage_exits_2() {
    let sandbox = Sandbox::new();
    for command in ["", "convert", "scan", "aggregate", "inspect", "verify", "analyze", "compare"] {
        let help = sandbox.ok(&format!("{command} --help")).out();
        assert!(help.contains(&format!("Examples:\n  colfold {command}")), "{help}");
        sandbox.run(command).exits(2).says(&["Usage"]);
    }
    for help in ["--help", "convert -h"] {
        let help = sandbox.ok(help).out();
        assert!(help.contains("reordered") && help.contains("--keep-order"), "{help}");
    }
    assert!(sandbox.ok("--version").out().contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn completions_and_manual_pages_name_commands_and_flags() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = sandbox.ok(&format!("completions {shell}")).out();
        assert!(script.contains("aggregate") && script.contains("keep-order"), "{shell}");
    }
    sandbox.run("completions cmd").exits(2).says(&["powershell"]);
    sandbox.ok("man man/man1");
    let page = |name| String::from_utf8(sandbox.read(&format!("man/man1/{name}.1"))).unwrap();
    assert!(page("colfold").contains(r"colfold\-convert(1)"));
    assert!(page("colfold-convert").contains(r"\-\-keep\-order"));
    sandbox.run("man sales.csv").exits(1).says(&["cannot write sales.csv"]);
}

#[cfg(unix)]
#[test]
fn the_examples_in_the_help_run() {
    let sandbox = Sandbox::new();
    let folder = Path::new(env!("CARGO_BIN_EXE_colfold")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut count = 0;
    for command in
        ["convert", "compact", "scan", "aggregate", "inspect", "verify", "analyze", "compare"]
    {
        let help = sandbox.ok(&format!("{command} --help")).out();
        for example in help.split("Examples:\n").nth(1).unwrap().lines() {
            let mut shell = Command::new("sh");
            shell.args(["-c", example]).env("PATH", &path).current_dir(&sandbox.0);
            let ran = Ran(shell.output().unwrap());
            assert!(ran.0.status.success(), "{example}: {}", ran.err());
            count += 1;
        }
    }
    assert!(count > 15);
}

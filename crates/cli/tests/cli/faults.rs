//! Signals, full disks and closed pipes.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::{Ran, Sandbox, noisy_csv};

fn signal(child: &Child, number: i32) {
    let mut kill = Command::new("sh");
    assert!(
        kill.arg("-c").arg(format!("kill -{number} {}", child.id())).status().unwrap().success()
    );
}

/// Starts a command that can't finish, as its input stays open, and waits for its temporary file.
fn stuck(sandbox: &Sandbox, line: &str) -> Child {
    let before = sandbox.list(".");
    let mut child = sandbox.command(line).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"a,b\n1,2\n").unwrap();
    while sandbox.list(".") == before {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

#[test]
fn ctrl_c_and_sigterm_remove_what_is_unfinished() {
    let sandbox = Sandbox::converted();
    let before = sandbox.read("sales.cfd");
    for number in [2, 15] {
        for output in ["sales.cfd --force --save-plan plan.json", "parts --max-file-size 1MB"] {
            let mut child = stuck(&sandbox, &format!("convert - --temp-dir . -o {output}"));
            let _open = child.stdin.take();
            signal(&child, number);
            assert_eq!(child.wait().unwrap().signal(), Some(number));
            assert_eq!(sandbox.list("."), ["sales.cfd"]);
            assert!(sandbox.read("sales.cfd") == before);
        }
    }
}

#[test]
fn a_signal_that_the_parent_ignores_is_ignored_and_a_hangup_cleans_up() {
    let sandbox = Sandbox::new();
    for (trap, number) in [("trap '' INT", 2), ("trap '' HUP", 1), (":", 1)] {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("{trap}; exec \"$0\" -q convert - -o t/ --temp-dir ."));
        shell.arg(env!("CARGO_BIN_EXE_colfold")).current_dir(&sandbox.0);
        let mut child = shell.stdin(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        input.write_all(b"a,b\n1,2\n").unwrap();
        while sandbox.list(".").is_empty() {
            std::thread::sleep(Duration::from_millis(2));
        }
        signal(&child, number);
        // Under `nohup`, the shell itself starts with hangups ignored.
        let ignores = Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success();
        if trap == ":" && !ignores {
            assert_eq!(child.wait().unwrap().signal(), Some(number));
            assert_eq!(sandbox.list("."), [""; 0]);
            continue;
        }
        drop(input);
        assert!(child.wait().unwrap().success(), "{trap}");
        assert_eq!((sandbox.list(".").len(), sandbox.list("t").len()), (1, 1));
        std::fs::remove_dir_all(sandbox.path("t")).unwrap();
    }
}

#[test]
fn a_signal_at_any_time_leaves_the_old_file_or_the_new_one() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", noisy_csv(30_000));
    let line = "convert in.csv -o out/a.cfd --force --profile fast";
    std::fs::create_dir(sandbox.path("out")).unwrap();
    sandbox.ok(line);
    let new = sandbox.read("out/a.cfd");
    sandbox.ok("convert sales.csv -o out/a.cfd --force");
    let old = sandbox.read("out/a.cfd");
    for number in [2, 9] {
        for wait in (0..).map(|step| Duration::from_millis(4 << step)) {
            sandbox.write("out/a.cfd", &old);
            let mut child = sandbox.command(line).spawn().unwrap();
            std::thread::sleep(wait);
            signal(&child, number);
            child.wait().unwrap();
            assert!(number == 9 || sandbox.list("out") == ["a.cfd"]);
            let found = sandbox.read("out/a.cfd");
            if found == new {
                break;
            }
            assert!(found == old);
        }
    }
}

#[test]
fn what_a_kill_leaves_is_not_taken_for_data() {
    let sandbox = Sandbox::converted();
    for output in ["new.cfd", "parts --max-file-size 1MB"] {
        let mut child = stuck(&sandbox, &format!("convert - -o {output}"));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    crate::SAMPLES.iter().for_each(|name| std::fs::remove_file(sandbox.path(name)).unwrap());
    assert_eq!(sandbox.list(".").len(), 3);
    assert_eq!(sandbox.ok("aggregate . -a count(*)").rows(), ["2000"]);
    assert_eq!(sandbox.ok("convert . -o /dev/null").says(&["2,000 rows"]).out(), "");
}

#[test]
fn an_output_that_appears_meanwhile_is_not_replaced() {
    let sandbox = Sandbox::new();
    let child = stuck(&sandbox, "convert - -o a.cfd");
    sandbox.write("a.cfd", "theirs");
    Ran(child.wait_with_output().unwrap()).exits(1).says(&["--force"]);
    assert_eq!(sandbox.read("a.cfd"), b"theirs");

    std::fs::create_dir(sandbox.path("parts")).unwrap();
    let child = stuck(&sandbox, "convert - -o parts --max-file-size 1MB --force");
    sandbox.write("parts/appended.cfd", "theirs");
    Ran(child.wait_with_output().unwrap()).exits(1).says(&["changed"]);
    assert_eq!(sandbox.list("parts"), ["appended.cfd"]);
}

#[test]
fn a_full_disk_keeps_the_old_output() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", noisy_csv(5000));
    sandbox.ok("convert in.csv -o a.cfd");
    sandbox.write("a.csv", "old");
    let before = (sandbox.read("a.cfd"), sandbox.read("a.csv"), sandbox.list("."));
    for (line, name) in [
        ("convert in.csv -o a.cfd --force", "a.cfd"),
        ("convert in.csv -o parts --max-file-size 9kB", "parts"),
        ("scan a.cfd -o a.csv --force", "a.csv"),
    ] {
        // A limit on file size fails a write partway, just as a full disk does.
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("trap '' XFSZ; ulimit -f 8; exec \"$0\" {line}"));
        shell.arg(env!("CARGO_BIN_EXE_colfold")).current_dir(&sandbox.0);
        Ran(shell.output().unwrap()).exits(1).says(&[name, "too large"]);
        assert!((sandbox.read("a.cfd"), sandbox.read("a.csv"), sandbox.list(".")) == before);
    }
    if cfg!(target_os = "linux") {
        for line in ["convert in.csv -o /dev/full", "scan a.cfd -o /dev/full --format csv"] {
            sandbox.run(line).exits(1).says(&["/dev/full", "No space left"]);
        }
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", noisy_csv(30_000));
    sandbox.ok("convert in.csv -o a.cfd --profile fast");
    for line in [
        "scan a.cfd",
        "scan a.cfd --format parquet",
        "aggregate a.cfd -a count(*) --group-by noise",
        "convert in.csv -o - --profile fast",
    ] {
        let mut child = sandbox.command(line).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
        assert_eq!(Ran(child.wait_with_output().unwrap()).exits(0).err(), "", "{line}");
    }
}

//! Growing tables, and what the system around the command does to its files.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::process::Command;

use crate::{Ran, Sandbox};

#[test]
fn the_manual_runs() {
    let sandbox = Sandbox::new();
    let manual = include_str!("../../../../docs/tables.md");
    let examples = manual.lines().filter_map(|line| line.strip_prefix("colfold "));
    examples.for_each(|line| _ = sandbox.ok(&line.replace('\'', "`")));
    assert_eq!(sandbox.list("sales/region=North").len(), 1);
    sandbox.ok("verify sales --against sales.csv sales.csv");
    sandbox.run("convert sales.csv -o sales/").exits(1).says(&["--force"]);
    sandbox
        .run("convert sales.csv -o sales/ --append --partition-by city")
        .exits(1)
        .says(&["--partition-by"]);
    sandbox.run("convert sales.csv -o a.parquet --append").exits(2).says(&["--append"]);
}

#[test]
fn many_partitions_need_few_open_files() {
    let sandbox = Sandbox::new();
    let lines = (0..900).map(|row| format!("{},{row}\n", row % 300));
    sandbox.write("in.csv", "key,id\n".to_owned() + &lines.collect::<String>());
    let script = "ulimit -n 100; \"$0\" convert in.csv -o t/ --partition-by key --memory 1MiB \
                  && \"$0\" aggregate t -a 'sum(id)'";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_colfold")]).current_dir(&sandbox.0);
    assert_eq!(Ran(shell.output().unwrap()).exits(0).rows(), ["404550"]);
    assert_eq!(sandbox.list("t").len(), 300);
}

#[test]
fn an_output_is_written_through_links_and_keeps_its_owner_and_mode() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("archive")).unwrap();
    for (name, flags) in [("a.cfd", ""), ("cut", "--max-file-size 1MB"), ("grown", "--append")] {
        let target = sandbox.path(&format!("archive/{name}"));
        symlink(name, sandbox.path(&format!("archive/to-{name}"))).unwrap();
        symlink(format!("archive/to-{name}"), sandbox.path(name)).unwrap();
        let line = format!("convert stations.tsv -o {name} --force {flags}");
        sandbox.ok(&line);
        fs::set_permissions(&target, PermissionsExt::from_mode(0o750)).unwrap();
        // Only root can give a file away. For anyone else, the mode is still checked.
        let _ = chown(&target, Some(1234), Some(5678));
        let identity =
            || target.metadata().map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
        let before = identity();
        sandbox.ok(&line);
        assert!(sandbox.path(name).is_symlink() && identity() == before, "{name}");
    }
}

//! Folders and S3 through every kind of input and output.

// The store's own tests use the rest of it.
#[allow(dead_code)]
#[path = "../../../store/tests/store/servers.rs"]
pub mod servers;

use servers::{Bucket, Fault};

use crate::{Ran, Sandbox};

/// Runs `line` with the bucket in place of `s3://bucket/`.
pub fn run(sandbox: &Sandbox, bucket: &Bucket, line: &str) -> Ran {
    let mut command = sandbox.command(&line.replace("s3://bucket/", &bucket.url("")));
    command.env_clear().envs(bucket.settings().map(|(key, value)| (key.to_uppercase(), value)));
    Ran(command.output().unwrap())
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn urls_are_inputs_and_outputs() {
    let bucket = Bucket::new();
    let sandbox = Sandbox::converted();
    let ok = |line: &str| run(&sandbox, &bucket, line).exits(0).0.stdout;

    let manual = include_str!("../../../../docs/object-stores.md");
    let examples = manual.lines().filter_map(|line| line.strip_prefix("colfold "));
    let outputs: Vec<_> = examples.map(|line| ok(&line.replace('\'', "`"))).collect();
    assert_eq!(outputs.len(), 3);

    let url = "s3://bucket/sales/year=2024/part-0.cfd";
    assert_eq!(ok(&format!("scan {url}")), ok("scan sales.cfd"));
    assert!(!ok(&format!("inspect {url}")).is_empty());
    ok("scan sales.cfd -o s3://bucket/text/year=2024/a.csv");
    ok("verify s3://bucket/sales --against s3://bucket/text/ --temp-dir .");
    ok("convert s3://bucket/large.parquet -o large.cfd --temp-dir .");
    let count = "-a count(*) -a sum(units)";
    assert_eq!(
        ok(&format!("aggregate large.cfd {count}")),
        ok(&format!("aggregate sales.cfd {count} --where units>1"))
    );
    assert_eq!(sandbox.list(""), ["large.cfd", "sales.cfd"]);

    let refused = run(&sandbox, &bucket, &format!("convert stations.tsv -o {url}")).exits(1);
    assert!(String::from_utf8_lossy(&refused.0.stderr).contains("--force"));
    let mut failures = 2;
    bucket.inject(move |_| (failures > 0).then(|| failures -= 1).map(|()| Fault::Unavailable));
    ok(&format!("convert stations.tsv -o {url} --force"));
    ok(&format!("verify {url} --against stations.tsv"));
    run(&sandbox, &bucket, "scan s3://bucket/absent.cfd").exits(1);
}

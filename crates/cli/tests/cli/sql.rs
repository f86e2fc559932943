//! `colfold sql`.

use crate::stores::servers::Bucket;
use crate::{Sandbox, stores};

#[test]
fn sql_agrees_with_aggregate() {
    let sandbox = Sandbox::converted();
    let expected =
        sandbox.ok("aggregate sales.cfd -a `sum(units) AS n` --group-by region").0.stdout;
    let query = "SELECT region, sum(units + 0) AS n FROM sales GROUP BY region ORDER BY region";
    assert_eq!(sandbox.ok(&format!("sql `{query}` sales.cfd")).0.stdout, expected);
    let steps = format!("CREATE VIEW sales AS SELECT * FROM t; {query}");
    sandbox.ok(&format!("sql `{steps}` t=sales.cfd -o out.csv"));
    assert_eq!(sandbox.read("out.csv"), expected);
}

#[test]
fn the_manual_runs_and_copy_needs_force_to_replace() {
    let sandbox = Sandbox::converted();
    let manual = include_str!("../../../../docs/datafusion.md");
    let examples = manual.lines().filter_map(|line| line.strip_prefix("colfold "));
    let examples: Vec<_> = examples.map(|line| line.replace('"', "`")).collect();
    examples.iter().for_each(|line| _ = sandbox.ok(line));
    sandbox.ok("verify large.cfd --against sales.csv --where units>1");
    let copy = examples.iter().find(|line| line.contains("COPY")).unwrap();
    sandbox.run(copy).exits(1);
    sandbox.ok(&format!("{copy} --force"));
}

#[test]
fn mistakes_have_their_exit_status() {
    let sandbox = Sandbox::converted();
    for line in
        ["`SELEC 1`", "`;`", "`SELECT nope FROM sales` sales.cfd", "`SELECT 1` sales.cfd sales.cfd"]
    {
        sandbox.run(&format!("sql {line}")).exits(2);
    }
    sandbox.run("sql `SELECT 1` absent.cfd").exits(1);
    sandbox.run("sql `SELECT 1 / (units - units) FROM sales` sales.cfd -o out.csv").exits(1);
    assert_eq!(sandbox.list(""), ["sales.cfd"]);
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn sql_reads_and_writes_urls() {
    let bucket = Bucket::new();
    let sandbox = Sandbox::converted();
    let ok = |line| stores::run(&sandbox, &bucket, line).exits(0).0.stdout;
    ok("sql `COPY sales TO 's3://bucket/copy.cfd'` sales.cfd");
    assert_eq!(
        ok("sql `SELECT * FROM copy ORDER BY 1, 2, 3, 4, 5, 6, 7, 8, 9` s3://bucket/copy.cfd"),
        ok("sql `SELECT * FROM sales ORDER BY 1, 2, 3, 4, 5, 6, 7, 8, 9` sales.cfd")
    );
}

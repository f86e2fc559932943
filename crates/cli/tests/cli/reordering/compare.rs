use serde_json::Value;

use super::random_rows;
use crate::Sandbox;

fn bytes(report: &Value, name: &str) -> Option<usize> {
    let format = report["formats"].as_array().unwrap().iter().find(|it| it["name"] == name)?;
    Some(format["bytes"].as_u64().unwrap() as usize)
}

#[test]
fn sizes_are_those_of_the_files_that_convert_writes() {
    let sandbox = Sandbox::new();
    sandbox.write_rows("in.parquet", &random_rows(4000, &[30, 3, 9]));
    std::fs::create_dir(sandbox.path("temp")).unwrap();
    let report = sandbox.json("compare in.parquet --temp-dir temp");
    assert_eq!(report["formats"].as_array().unwrap().len(), 23);
    assert!(sandbox.list("temp").is_empty());

    let lex = "--row-order lex --column-order";
    for (name, output, flags) in [
        ("colfold", "out.cfd", String::new()),
        ("reordered-parquet", "out.parquet", String::new()),
        ("colfold-rle-increasing", "out.cfd", format!("--codec rle {lex} increasing")),
        ("colfold-prefix-decreasing", "out.cfd", format!("--codec prefix {lex} decreasing")),
        ("colfold-sparse-shuffled", "out.cfd", "--codec sparse --row-order shuffle".into()),
    ] {
        sandbox.ok(&format!("convert in.parquet -o {output} --force {flags}"));
        assert_eq!(bytes(&report, name), Some(sandbox.read(output).len()), "{name}");
    }
    assert_eq!(bytes(&report, "csv"), Some(sandbox.ok("scan out.cfd").out().len()));
    assert!(
        bytes(&report, "sorted-parquet-zstd").unwrap() < bytes(&report, "parquet-zstd").unwrap()
    );
}

#[test]
fn the_text_has_a_line_for_each_format() {
    let text = Sandbox::new().ok("compare events.jsonl").out();
    for start in ["csv-gzip ", "arrow-ipc ", "parquet-snappy ", "colfold-indirect-increasing "] {
        let line = text.lines().find(|line| line.starts_with(start)).unwrap();
        assert!(line.contains('×') && line.matches(" ms").count() == 2, "{text}");
    }
}

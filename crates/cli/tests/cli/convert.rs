//! `colfold convert` and its options.

use std::sync::Arc;

use arrow::array::{Int64Array, RecordBatch};
use arrow::datatypes::{DataType, Field, Schema};
use arrow::ipc::writer::FileWriter;
use serde_json::json;

use crate::{Sandbox, noisy_csv, sorted};

/// The columns of `sales.csv` that print as they were typed.
const PLAIN: &str = "--columns date,region,city,category,product,units";

fn plain_sales(sandbox: &Sandbox) -> Vec<String> {
    sandbox.sales().iter().map(|row| row[..6].join(",")).collect()
}

#[test]
fn rows_are_reordered_and_the_summary_says_so() {
    let sandbox = Sandbox::new();
    let ran = sandbox.ok("convert sales.csv -o a.cfd --column-order increasing --row-order lex");
    let ran = ran.says(&["a.cfd: 2,000 rows, 9 columns", "Sort key", "--keep-order"]);
    assert_eq!(ran.says(&["--sort-by date"]).out(), "");
    let rows = sandbox.ok(&format!("scan a.cfd {PLAIN}")).rows();
    assert_ne!(rows, plain_sales(&sandbox));
    assert_eq!(sorted(rows), sorted(plain_sales(&sandbox)));

    assert_eq!(sandbox.ok("convert sales.csv -o b.cfd --keep-order --quiet").err(), "");
    assert_eq!(sandbox.ok(&format!("scan b.cfd {PLAIN}")).rows(), plain_sales(&sandbox));
}

#[test]
fn every_choice_of_order_and_encoding_keeps_the_rows() {
    let sandbox = Sandbox::new();
    let expected = sorted(plain_sales(&sandbox));
    for (flag, values) in [
        ("row-order", "auto lex gray modular-gray hilbert vortex multiple-lists shuffle input"),
        ("column-order", "auto increasing decreasing schema"),
        ("value-order", "natural frequency"),
        ("codec", "auto rle sparse indirect prefix city=sparse"),
        ("profile", "small fast archive"),
        ("memory", "1MiB"),
    ] {
        for value in values.split(' ') {
            sandbox.ok(&format!("convert sales.csv -o a.cfd --force --{flag} {value}"));
            let rows = sorted(sandbox.ok(&format!("scan a.cfd {PLAIN}")).rows());
            assert!(rows == expected, "--{flag} {value}");
            if flag == "row-order" && value != "auto" {
                assert_eq!(sandbox.inspect("a.cfd")["row_order"], value);
            } else if flag == "codec" && value != "auto" {
                let codec = json!(value.trim_start_matches("city="));
                let city = &sandbox.inspect("a.cfd")["columns"][2];
                assert!(city["codecs"].as_array().unwrap().contains(&codec), "{city}");
            }
        }
    }
}

#[test]
fn bytes_depend_on_the_seed_and_not_on_the_threads() {
    let sandbox = Sandbox::new();
    let bytes = |flags| sandbox.ok(&format!("convert sales.csv -o - {flags}")).0.stdout;
    assert!(bytes("--threads 1") == bytes("--threads 3"));
    assert!(bytes("--row-order shuffle --seed 1") == bytes("--row-order shuffle --seed 1"));
    assert!(bytes("--row-order shuffle --seed 1") != bytes("--row-order shuffle --seed 2"));
}

#[test]
fn a_pinned_key_is_saved_and_reused() {
    let sandbox = Sandbox::new();
    sandbox.ok("convert sales.csv -o a.cfd --sort-by `units desc, city` --save-plan plan.json");
    sandbox.ok("convert sales.csv -o b.cfd --plan plan.json --where `region <> 'East'`");
    let key = sandbox.inspect("a.cfd")["sort_key"].clone();
    assert_eq!(key.as_array().unwrap()[..2], ["units desc", "city"]);
    assert_eq!(sandbox.inspect("b.cfd")["sort_key"], key);
    let units = sandbox.ok("scan b.cfd --columns units").rows();
    assert!(units.is_sorted_by(|a, b| a >= b) && units[0] == "6");
    sandbox.run("convert sales.csv -o c.cfd --plan sales.csv").exits(1).says(&["sales.csv"]);
    sandbox.run("convert sales.csv -o c.cfd --save-plan ./c.cfd").exits(2);
}

#[test]
fn a_part_of_the_input() {
    let sandbox = Sandbox::new();
    let filter = "`discount > 0.1 OR date = '2024-01-03'`";
    sandbox.ok(&format!("convert sales.csv -o a.cfd --keep-order -c units,city --where {filter}"));
    let sales = sandbox.sales();
    let kept = sales.iter().filter(|row| row[7] == "0.25" || row[0] == "2024-01-03");
    let expected: Vec<_> = kept.map(|row| format!("{},{}", row[5], row[2])).collect();
    assert_eq!(sandbox.ok("scan a.cfd").rows(), expected);

    sandbox.ok("convert sales.csv -o none.cfd --where `units > 100`").says(&["0 rows"]);
    sandbox.ok("convert events.jsonl -o b.cfd --keep-order --columns id,user.city");
    assert_eq!(sandbox.ok("scan b.cfd --limit 2").rows(), ["1,Málaga", "2,Malmö"]);
}

#[test]
fn reading_flags_and_standard_input() {
    let sandbox = Sandbox::new();
    let flags = "--encoding latin1 --delimiter ; --no-header --skip-rows 1 --null - \
                 --decimal comma --date-format dmy --type column1=text";
    let text = b"Title\n7;caf\xe9;1,5;01/02/2024\n8;-;2,5;03/02/2024\n";
    sandbox.pipe(&format!("convert - -o a.cfd --keep-order {flags}"), text).exits(0);
    let expected = ["\"7\",café,1.5,2024-02-01", "\"8\",,2.5,2024-02-03"];
    assert_eq!(sandbox.ok("scan a.cfd").rows(), expected);
    sandbox.pipe("convert - -o b.cfd --keep-order", &sandbox.read("a.cfd")).exits(0);
    assert_eq!(sandbox.ok("scan b.cfd").rows(), expected);
}

#[test]
fn an_output_is_replaced_only_by_force_and_may_be_an_input() {
    let sandbox = Sandbox::converted();
    let before = sandbox.read("sales.cfd");
    sandbox.run("convert events.jsonl -o sales.cfd").exits(1).says(&["sales.cfd", "--force"]);
    assert!(sandbox.read("sales.cfd") == before);
    sandbox.ok("convert sales.cfd sales.csv -o sales.cfd --force");
    sandbox.ok("verify sales.cfd --against sales.csv sales.csv");
    assert_eq!(sandbox.list("."), ["sales.cfd"]);
}

#[test]
fn failures_name_the_cause_and_leave_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.csv", "a,b\n1,2\n3,4\n5,6,7\n8,9\n");
    for (line, status, parts) in [
        ("absent.csv -o a.cfd", 1, &["absent.csv"][..]),
        ("bad.csv -o a.cfd", 1, &["bad.csv, line 4"]),
        ("sales.csv -o absent/a.cfd", 1, &["absent/a.cfd"]),
        ("sales.csv -o . --force", 1, &["folder"]),
        ("sales.csv -o a.csv", 2, &["colfold scan"]),
        ("sales.csv -o a.xlsx", 2, &[".cfd and .parquet"]),
        ("sales.csv -o a.cfd --sort-by regoin", 2, &["did you mean \"region\""]),
        ("sales.csv -o a.cfd --columns regoin", 2, &["did you mean \"region\""]),
        ("sales.csv -o a.cfd --where `regoin = 'x'`", 2, &["did you mean \"region\""]),
        ("sales.csv -o a.cfd --codec regoin=rle", 2, &["did you mean \"region\""]),
        ("sales.csv -o a.cfd --codec lzma", 2, &["lzma", "rle"]),
        ("sales.csv -o a.cfd --row-order zigzag", 2, &["zigzag", "hilbert"]),
        ("sales.csv -o a.cfd --memory lots", 2, &["--memory"]),
        ("sales.csv -o a.cfd --threads 0", 2, &["--threads"]),
        ("sales.csv -o parts --max-file-size 20", 1, &["--max-file-size"]),
    ] {
        sandbox.run(&format!("convert {line}")).exits(status).says(parts);
        assert_eq!(sandbox.list("."), ["bad.csv"], "{line}");
    }
}

#[test]
fn a_folder_has_files_of_bounded_size_on_ranges_of_the_key() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", noisy_csv(20_000));
    sandbox.ok("convert in.csv -o parts --max-file-size 40kB --sort-by noise").says(&["files"]);
    let (names, mut keys) = (sandbox.list("parts"), Vec::<u64>::new());
    assert!((3..10).contains(&names.len()), "{names:?}");
    for name in &names {
        assert!(sandbox.read(&format!("parts/{name}")).len() <= 40_000);
        let rows = sandbox.ok(&format!("scan parts/{name} --columns noise")).rows();
        keys.extend(rows.iter().map(|key| key.parse::<u64>().unwrap()));
    }
    assert!(keys.is_sorted() && keys.len() == 20_000);

    sandbox.run("convert parts -o parts --max-file-size 1MB").exits(1).says(&["--force"]);
    sandbox.ok("convert parts -o parts/ --max-file-size 1MB --force");
    assert_eq!(sandbox.list("parts"), ["part-00000.cfd"]);
    sandbox.ok("verify parts --against in.csv");
    sandbox.ok("convert in.csv -o parts --max-file-size 60kB --keep-order --force");
    sandbox.ok("verify parts --against in.csv").says(&["same order"]);

    sandbox.write("parts/notes.txt", "mine");
    sandbox.run("convert in.csv -o parts --max-file-size 1MB -f").exits(1).says(&["notes.txt"]);
    assert_eq!(sandbox.read("parts/notes.txt"), b"mine");
    assert_eq!(sandbox.list("."), ["in.csv", "parts"]);
}

#[cfg(unix)]
#[test]
fn a_private_folder_stays_private_when_it_is_compacted() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::new();
    sandbox.ok("convert stations.tsv -o parts --max-file-size 1MB");
    std::fs::set_permissions(sandbox.path("parts"), PermissionsExt::from_mode(0o700)).unwrap();
    sandbox.ok("convert parts -o parts --max-file-size 1MB --force");
    assert_eq!(sandbox.path("parts").metadata().unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn pandas_labels_stay_with_their_rows() {
    let sandbox = Sandbox::new();
    let convert = |start: i64, stop: i64, flags: &str| {
        let index = json!({"kind": "range", "name": null, "start": start, "stop": stop, "step": 1});
        let pandas = json!({"index_columns": [index], "columns": []}).to_string();
        let fields = vec![Field::new("a", DataType::Int64, true)];
        let schema = Arc::new(Schema::new_with_metadata(fields, [("pandas".to_owned(), pandas)]));
        let mut writer = FileWriter::try_new(Vec::new(), &schema).unwrap();
        let column = Arc::new(Int64Array::from(vec![3, 1, 2]));
        writer.write(&RecordBatch::try_new(schema, vec![column]).unwrap()).unwrap();
        sandbox.write("in.arrow", writer.into_inner().unwrap());
        sandbox.ok(&format!("convert in.arrow -o a.cfd --force {flags}"));
        sandbox.ok("verify a.cfd --against in.arrow");
        sandbox.ok("scan a.cfd").rows()
    };
    assert_eq!(convert(10, 13, "--sort-by a"), ["1,11", "2,12", "3,10"]);
    assert_eq!(convert(10, 13, "--keep-order"), ["3", "1", "2"]);
    assert_eq!(convert(0, 3, "--sort-by a"), ["1", "2", "3"]);
    assert_eq!(convert(10, 99, "--sort-by a"), ["1", "2", "3"]);
}

#[test]
fn a_second_run_does_not_read_the_output_of_the_first() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("k")).unwrap();
    sandbox.write("k/a.csv", "n\n1\n2\n");
    sandbox.ok("convert k -o k/all.cfd");
    sandbox.run("convert k -o k/all.cfd --force").exits(2).says(&["name the files"]);
    assert_eq!(sandbox.inspect("k/all.cfd")["rows"], 2);
    sandbox.ok("convert k/all.cfd k/a.csv -o k/all.cfd --force");
    assert_eq!(sandbox.inspect("k/all.cfd")["rows"], 4);
}

#[test]
fn json_refuses_a_key_that_would_stand_twice() {
    let query = "aggregate sales.cfd -a `sum(units) AS region` --group-by region --format jsonl";
    assert_eq!(Sandbox::converted().run(query).exits(1).says(&["\"region\"", "AS"]).out(), "");
}

#[test]
fn patterns_are_expanded_without_a_shell() {
    let sandbox = Sandbox::new();
    for (name, row) in [("day1.csv", 1), ("day2.csv", 2), ("day[1].csv", 3), ("night.csv", 4)] {
        sandbox.write(name, format!("n\n{row}\n"));
    }
    sandbox.ok("convert day?.csv -o a.cfd --keep-order");
    assert_eq!(sandbox.ok("scan a.cfd").rows(), ["1", "2"]);
    sandbox.ok("verify a.cfd --against day[12].csv");
    sandbox.ok("convert day[1].csv -o b.cfd");
    assert_eq!(sandbox.ok("scan b.cfd").rows(), ["3"]);
    sandbox.run("convert week*.csv -o c.cfd").exits(1).says(&["week*.csv"]);
    sandbox.run("convert week[.csv -o c.cfd").exits(1).says(&["week[.csv"]);
    sandbox.run("scan week*.cfd").exits(1).says(&["week*.cfd: no file matches"]);
}

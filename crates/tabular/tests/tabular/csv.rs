use arrow::datatypes::DataType;
use colfold_tabular::{DecimalMark, Quoting, ReadOptions};

use crate::{assert_mentions, notes, open, refusal, rows, table, typed};

const CLEAN: &str = r#"{"id":1,"name":"José","x":1234.5} {"id":2,"name":"Zoë","x":-2.25}"#;

#[test]
fn messy_files_give_the_clean_table() {
    let cases = [
        ("id,name,x\n1,José,1234.5\n2,Zoë,-2.25", ""),
        ("\u{feff}id,name,x\r\n1,José,1234.5\r2,Zoë,-2.25\n", ""),
        ("id|name|x\n1|José|1234.5\n2|Zoë|-2.25\n", ""),
        ("sep=;\nid;name;x\n1;José;1.234,5\n2;Zoë;-2,25\n", "decimal comma"),
        ("id, name, x\n1, \"José\", \"1,234.5\"\n2, Zoë, (2.25)\n", "spaces"),
        ("id,name,x,\n1,José,1234.5,\n2,Zoë,-2.25,\n", "trailing"),
        ("id,name,x\n1,José,1234.5,\n2,Zoë,-2.25,\n", "trailing"),
        ("Sales,,\n,,\nid,name,x\n1,José,1234.5\n2,Zoë,-2.25\n", "2 lines above"),
        ("# a, b, c\nid\tname\tx\n1\tJosé\t1234.5\n# end\n2\tZoë\t-2.25\n", "comment"),
        ("id,name,x\n1,José,1234.5\n\n,,\n2,Zoë,-2.25\n", "blank row (line 4)"),
        ("id,name,x\n1,José,1234.5\nid,name,x\n2,Zoë,-2.25\n", "repeated header"),
    ];
    for (text, note) in cases {
        let input = open(text, &ReadOptions::new()).unwrap();
        assert_eq!(rows(&input), CLEAN, "{text:?}");
        let notes = notes(&input);
        assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{text:?}: {notes}");
    }
}

#[test]
fn only_spaces_that_belong_to_the_format_are_dropped() {
    let read = |text: &str| rows(&open(text, &ReadOptions::new()).unwrap());
    assert_eq!(read("a,b,c\n1, x ,y\n"), r#"{"a":1,"b":" x ","c":"y"}"#);
    assert_eq!(read("a, b, c\n1, x , y\n"), r#"{"a":1,"b":"x ","c":"y"}"#);
    assert_eq!(read("a | b | c\n1 | x | y\n"), r#"{"a":1,"b":"x","c":"y"}"#);
}

#[test]
fn a_sparse_first_row_is_not_a_title() {
    let input = open("1,,\n2,x,y\n3,4,5\n", &ReadOptions::new().with_header(false)).unwrap();
    assert_eq!(table(&input).unwrap().num_rows(), 3);
}

#[test]
fn encodings() {
    let text = "id,name,x\n1,José,1234.5\n2,Zoë,-2.25\n";
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let marked: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    let unmarked = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [latin, marked, unmarked] {
        assert_eq!(rows(&open(bytes, &ReadOptions::new()).unwrap()), CLEAN);
    }
    assert_mentions(
        &refusal(b"a\nZo\xc3\xab\nJos\xe9\n", &ReadOptions::new()),
        &["line 3", "--encoding"],
    );
}

#[test]
fn columns_get_a_type_that_loses_nothing() {
    let cases = [
        ("1|NA|n/a", "1 null null"),
        ("US|NA", r#""US" "NA""#),
        ("TRUE|false", "true false"),
        ("00501|10001", r#""00501" "10001""#),
        ("+4930123456|5", r#""+4930123456" "5""#),
        ("+1|-1", "1 -1"),
        ("1|2.5|1e3", "1.0 2.5 1000.0"),
        ("18446744073709551615|1", "18446744073709551615 1"),
        ("9007199254740993|0.5", "9007199254740993.0 0.5"),
        ("0.12345678901234567890123", "0.12345678901234567890123"),
        ("1e999|1", r#""1e999" "1""#),
        ("192.168.100.200", r#""192.168.100.200""#),
        ("01/02/2024|13/02/2024", r#""2024-02-01" "2024-02-13""#),
        ("01/02/2024|2/13/2024", r#""2024-01-02" "2024-02-13""#),
        ("3 Jan 2024|Feb 1st, 2024 1:05 PM", r#""2024-01-03T00:00:00" "2024-02-01T13:05:00""#),
        ("2024-01-01 00:30:00.5+01:00", r#""2023-12-31T23:30:00.500Z""#),
        ("2023-02-29", r#""2023-02-29""#),
    ];
    for (values, expected) in cases {
        let text: String = values.split('|').map(|value| format!("k\t{value}\n")).collect();
        let found = rows(&open(format!("a\tb\n{text}"), &ReadOptions::new()).unwrap());
        assert_eq!(found.replace(r#"{"a":"k","b":"#, "").replace('}', ""), expected);
    }
}

#[test]
fn refusals_name_the_line_and_a_flag_that_works() {
    let new = ReadOptions::new;
    let cases = [
        (
            "d\n01/02/2024\n",
            "--date-format",
            new().with_date_format("%m/%d/%Y").unwrap(),
            r#"{"d":"2024-01-02"}"#,
        ),
        (
            "a;b\n1.234;x\n",
            "--decimal",
            new().with_decimal(DecimalMark::Comma),
            r#"{"a":1234,"b":"x"}"#,
        ),
        (
            "a,b\n1,\"x\n",
            "--quoting none",
            new().with_quoting(Quoting::None),
            r#"{"a":1,"b":"\"x"}"#,
        ),
        (
            "a,b\n1,\"\\\"x\"\n",
            "--quoting backslash",
            new().with_quoting(Quoting::Backslash),
            r#"{"a":1,"b":"\"x"}"#,
        ),
        (
            "a,b\n1,2,3\n",
            "--skip-rows",
            new().with_skip_rows(1),
            r#"{"column1":1,"column2":2,"column3":3}"#,
        ),
    ];
    for (text, flag, options, expected) in cases {
        assert_mentions(&refusal(text, &new()), &["line 2", flag]);
        assert_eq!(rows(&open(text, &options).unwrap()), expected);
    }
    assert_mentions(&refusal("a,b\n1,\"x\ny\"\n2,z\n3,z,z\n", &new()), &["line 5", "3 fields"]);
}

#[test]
fn given_types_are_exact_or_refused() {
    assert_eq!(rows(&open("a\n007\n", &typed("uint8")).unwrap()), r#"{"a":7}"#);
    assert_eq!(rows(&open("a\n1.5\n", &typed("decimal(5,2)")).unwrap()), r#"{"a":1.50}"#);
    assert_mentions(&refusal("a\n1\n256\n", &typed("uint8")), &["line 3", "256"]);
    assert_mentions(&refusal("a\n1.005\n", &typed("decimal(5,2)")), &["line 2", "1.005"]);
    assert_mentions(&refusal("a\n1e39\n", &typed("float32")), &["line 2", "1e39"]);
    assert_eq!(rows(&open("a\n-inf\n", &typed("float32")).unwrap()), r#"{"a":"-Infinity"}"#);
    assert_mentions(&refusal("A\n1\n", &typed("text")), &["did you mean \"A\""]);
}

#[test]
fn the_last_row_of_many_chunks_widens_a_column() {
    let note = format!("{}\r\n\"\"", "x".repeat(1000));
    let body: String = (0..10_000).map(|row| format!("{row},{row},\"{note}\"\r\n")).collect();
    let text = format!("a,b,c\r\n{body}0.5,word,\r\n");
    let batch = table(&open(&text, &ReadOptions::new()).unwrap()).unwrap();
    assert_eq!(batch.num_rows(), 10_001);
    assert_eq!(batch["a"].data_type(), &DataType::Float64);
    assert_eq!(batch["b"].data_type(), &DataType::Utf8);
    assert_mentions(&refusal(text + "1,2,3,4", &ReadOptions::new()), &["line 20003"]);
}

#[test]
fn a_pattern_without_a_day_means_the_first() {
    let options = ReadOptions::new().with_date_format("%Y-%m").unwrap();
    assert_eq!(rows(&open("a\n2024-03\n", &options).unwrap()), r#"{"a":"2024-03-01"}"#);
}

#[test]
fn an_unusual_delimiter_is_pointed_out() {
    let input = open("a^b\n1^x\n2^y\n", &ReadOptions::new()).unwrap();
    assert_mentions(&notes(&input), &["one column", "'^'", "--delimiter"]);
}

#[test]
fn names_that_repeat_are_numbered() {
    let input = open("a,a,a_1,a\n1,2,3,4\n", &ReadOptions::new()).unwrap();
    assert_eq!(rows(&input), r#"{"a":1,"a_2":2,"a_1":3,"a_3":4}"#);
    assert_mentions(&notes(&input), &["2 columns", "a_2"]);
}

#[test]
fn quotes_that_swallow_whole_rows_are_reported() {
    let told = |text| notes(&open(text, &ReadOptions::new()).unwrap());
    let inches = "id\tdesc\n1\t\"open\n2\tfoo\n3\tsize 5\"\n4\tz\n";
    assert_mentions(&told(inches), &["line 2", "--quoting none"]);
    assert_eq!(told("id\tdesc\n1\t\"two\nlines\"\n2\tz\n"), "");
}

//! Files as people and programs really write them, and the options that override each guess.

use colfold_tabular::{Error, Input, ReadOptions};

use crate::sources::folder;
use crate::{assert_mentions, notes, open, refusal, rows, table};

const STOCK: &str = r#"{"id":1,"item":"bolt","kg":0.5} {"id":2,"item":"nut","kg":1.25} {"id":3,"item":"pin","kg":2.0}"#;

/// Options from `name=value name=value`.
pub fn options(settings: &str) -> ReadOptions {
    let pairs = settings.split_whitespace().map(|pair| pair.split_once('=').unwrap());
    pairs.fold(ReadOptions::new(), |options, (name, value)| options.set(name, value).unwrap())
}

fn read(text: impl AsRef<[u8]>, settings: &str) -> String {
    rows(&open(text, &options(settings)).unwrap())
}

fn read_parts(parts: &[(&str, &[u8])], settings: &str) -> (String, String) {
    let folder = folder(parts);
    let input = Input::open(&[&folder], &options(settings)).unwrap();
    (rows(&input), notes(&input))
}

/// The values of the last column.
fn last_column(text: &str, settings: &str) -> String {
    let all = read(text, settings);
    let values =
        all.split("} {").map(|row| row.trim_end_matches('}').rsplit_once("\":").unwrap().1);
    values.collect::<Vec<_>>().join(" ")
}

#[test]
fn lines_around_a_table_are_skipped_and_counted() {
    let body = "1,bolt,0.5\n2,nut,1.25\n3,pin,2\n";
    let cases = [
        (
            "Shop,Leeds\nOwner,Kim\nFrom,2024-01-01\nTo,2024-02-01\nLines,3\n\n",
            "",
            "",
            "6 lines above",
        ),
        ("Printed by,Kim,Monday\n\n", "", "", "2 lines above"),
        ("Year,2024,\nShop,Leeds,\n", "", "", "2 lines above"),
        (",Part,\n", "", "", "1 line above"),
        ("# size, \"as marked\n", "", "", "1 line above"),
        ("% made on Monday\n", "% shelf 2, top, left\n", "", "--comment %"),
        ("Logger,7,fast\n", "", "", "1 line above"),
        ("", ",,-\n", "", "1 row below the header"),
        ("", "", "Average,,1.25\n", "1 line below"),
        ("", ",,[kg]\n", "", "1 row below the header"),
        ("", "int,text,float\n", "", "1 row below the header"),
        ("", "--,----,--\n", "", "1 row below the header"),
        ("", "", "\n(3 rows affected)\n", "2 lines below"),
        ("", "", "(3 rows)", "1 line below"),
        ("", "", "Total,,3.75\n", "1 line below"),
        ("", "", ",,\nSource: the depot,,\n", "2 lines below"),
        (
            "",
            "",
            "\nPrinted on Monday, by Kim, in Leeds, twice\nAll\nrights\nreserved\nhere\n",
            "6 lines below",
        ),
        ("", "", "TRAILER,3\n", "1 line below"),
        ("", "# shelf 2, top\n", "# a, b, c\n", "2 comment lines"),
    ];
    for (above, under, below, note) in cases {
        let text = format!("{above}id,item,kg\n{under}{body}{below}");
        let input = open(&text, &ReadOptions::new()).unwrap_or_else(|it| panic!("{text}: {it}"));
        assert_eq!(rows(&input), STOCK, "{text}");
        assert_mentions(&notes(&input), &[note]);
    }
}

#[test]
fn rows_that_only_resemble_those_lines_are_kept() {
    let cases = [
        ("# by hand, with care\nname,town\nAnn,Ely\n", 1),
        ("# x, y\n1,2\n3,4\n", 2),
        ("name,n\n#f00,1\n#0f0,2\n", 2),
        ("# made by hand\nname,n\nlegs,1\n# of arms,2\n", 2),
        ("n,name\n1,a\n#N/A,b\n3,c\n", 3),
        ("firm,n\nShell,5\nBP,7\nTotal,9\n", 3),
        ("id,n\n1,5\n2,7\nunknown,9\n", 3),
        ("name,a,b\nAnn,absent,absent\nBo,1,2\nCy,3,4\nDi,5,6\n", 4),
        ("id,text\n1,a\n2,\"b\n\n(3 rows)\"\n", 2),
        ("k,n\n\na,1\n\nb,2\n\nc,3\n\nd,4\n\ne,\n", 5),
        ("name,town\nAnn,Ely\n\nBo,Rye\n", 2),
        ("a,1990,1995\nb,1985,1970\nc,1991,1999\n", 3),
        ("1,2,3,4\n5,6,7,8\n9,10,11,12\n", 3),
        ("when\n2024-01-01 10:00\n2024-01-02 11:00\n2024-01-03 12:00\n", 3),
        ("street address\n12 Elm\n14 Oak\n9 Ash\n", 3),
        ("id,address\n1,\"2 Elm St\nRye, NY\"\n2,none\n", 2),
    ];
    for (text, count) in cases {
        let batch = table(&open(text, &ReadOptions::new()).unwrap()).unwrap();
        assert_eq!(batch.num_rows(), count, "{text}");
        assert!(
            batch.num_columns()
                <= text.lines().filter(|it| !it.is_empty()).nth(1).unwrap().split(',').count(),
            "{text}"
        );
    }
    let two_tables = "a,b,c\n1,2,3\n4,5,6\n\nw,x,y,z\n1,2,3,4\n5,6,7,8\n";
    assert_mentions(&refusal(two_tables, &ReadOptions::new()), &["line 5", "--skip-rows 4"]);
}

#[test]
fn a_totals_row_is_skipped_where_it_adds_up() {
    assert_eq!(last_column("town;n\nEly;1,5\nRye;2\nTotal;3,5\n", ""), "1.5 2.0");
    assert_eq!(last_column("town;n\nEly;1,5\nRye;2\nTotal;3,5\n", "skip_footer=0"), "1.5 2.0 3.5");
}

#[test]
fn unusual_dialects_are_detected() {
    let expected = r#"{"id":1,"s":"a,b"} {"id":2,"s":"it's 5\""} {"id":3,"s":"z"}"#;
    for (text, note) in [
        ("'id','s'\n1,'a,b'\n2,'it''s 5\"'\n3,'z'\n", "--quote single"),
        ("id,s\n1,'a,b'\n2,'it\\'s 5\"'\n3,'z'\n", "--quoting backslash"),
        ("id,s\n1,\"a,b\"\n2,\"it's 5\\\"\"\n3,z\n", "--quoting backslash"),
        ("id,s\n1,a\\,b\n2,it's 5\"\n3,z\n", "--escape backslash"),
        ("id   s\n 1   a,b\n 2   it's 5\"\n 3   z\n", "spaces separate"),
    ] {
        let input = open(text, &ReadOptions::new()).unwrap();
        assert_eq!(rows(&input), expected, "{text}");
        assert_mentions(&notes(&input), &[note]);
    }
    assert_eq!(
        last_column("id,s\n1,\"C:\\\"\n2,D:\\temp\n3,'x'\n", ""),
        r#""C:\\" "D:\\temp" "'x'""#
    );
    assert_eq!(read("x y z\n1 2 3\n4 5 6\n", ""), r#"{"x":1,"y":2,"z":3} {"x":4,"y":5,"z":6}"#);
    assert_mentions(
        &refusal("a  b  c\n1  2  3\n4  5  6\n7     9\n8  8  8\n", &ReadOptions::new()),
        &["line 4", "empty"],
    );
}

#[test]
fn a_line_far_down_can_change_the_dialect() {
    let plain = |delimiter: char| -> String {
        (0..9000).map(|row| format!("{row}{delimiter}some plain text\n")).collect()
    };
    for (delimiter, odd, value) in [
        (',', "a\\,b", "a,b"),
        (',', "\"5\\\"\"", "5\\\""),
        ('\t', "\"open", "\\\"open"),
        ('\t', "a\\\nb", "a\\nb"),
    ] {
        let text = format!("n{delimiter}s\n{0}7{delimiter}{odd}\n{0}", plain(delimiter));
        let found = read(text, "");
        assert_eq!(found.matches("\"n\"").count(), 18_001, "{odd}");
        assert!(found.contains(&format!(r#"{{"n":7,"s":"{value}"}}"#)), "{odd}");
    }
}

#[test]
fn quotes_that_may_swallow_rows_are_decided_or_refused() {
    let text = "n,s\n1,\"a\n2,b\n3,c\"\n4,d\n";
    assert_eq!(last_column(&text.replace(',', "\t"), ""), r#""\"a" "b" "c\"" "d""#);
    assert_mentions(
        &refusal(text, &ReadOptions::new()),
        &["line 2", "--quoting none", "--quoting double"],
    );
    assert_eq!(last_column(text, "quoting=double"), r#""a\n2,b\n3,c" "d""#);
    assert_mentions(
        &refusal("n\ts\n1\ta\n2\tb\n3\t\"cut sh", &ReadOptions::new()),
        &["never closed"],
    );
}

#[test]
fn headers_of_years_and_with_a_name_missing() {
    assert_eq!(
        read("k,2020,2021\na,2019,7\nb,5,2001\n", ""),
        r#"{"k":"a","2020":2019,"2021":7} {"k":"b","2020":5,"2021":2001}"#
    );
    assert_eq!(
        read("\"x\"\t\"y\"\n\"r1\"\t1\t2\n\"r2\"\t3\t4\n", ""),
        r#"{"column1":"r1","x":1,"y":2} {"column1":"r2","x":3,"y":4}"#
    );
    assert_mentions(
        &refusal("k,x\na,1,5\nb,2,25\n", &ReadOptions::new()),
        &["line 2", "--row-names"],
    );
    assert_eq!(
        last_column("k,x,\na,none,broken\nb,1,\nc,2,\nd,3,\n", ""),
        r#""broken" null null null"#
    );
}

#[test]
fn each_guess_has_an_override() {
    for (text, settings, expected) in [
        ("a,b\n|x,y|,1\n", "quote=|", r#"{"a":"x,y","b":1}"#),
        ("a,b\nx^,y^n,^N\n", "escape=^", r#"{"a":"x,y\n","b":null}"#),
        ("a,b\n-- it's \"odd, \"no\nx,1\n", "comment=--", r#"{"a":"x","b":1}"#),
        ("a,b\n# x\n", "comment=none", r##"{"a":"# x","b":null}"##),
        ("a,b\n1,2\n3,4\n", "header_row=2", r#"{"1":3,"2":4}"#),
        ("a,b\nx,y\n3,4\n", "skip_after_header=1", r#"{"a":3,"b":4}"#),
        ("a\n[m]\n1\n2\n", "skip_after_header=0", r#"{"a":"[m]"} {"a":"1"} {"a":"2"}"#),
        ("a,b\nr,1,2\n", "row_names=true", r#"{"column1":"r","a":1,"b":2}"#),
        ("a,b\nr,1,2\n", "row_names=false", r#"{"a":"r","b":1,"column3":2}"#),
        ("a b\nx   y\n", "delimiter=spaces", r#"{"a":"x","b":"y"}"#),
        ("a  b\nx y   z\n", "delimiter=aligned", r#"{"a":"x y","b":"z"}"#),
        ("'a'\n'x'\n'y'\n", "quoting=double", r#"{"'a'":"'x'"} {"'a'":"'y'"}"#),
        ("v\n2.1\n2.10\n", "types=v=float64", r#"{"v":2.1} {"v":2.1}"#),
    ] {
        assert_eq!(read(text, settings), expected, "{settings}");
    }
    assert_mentions(
        &refusal("a\n", &options("header_row=1 skip_rows=1")),
        &["--header-row", "--skip-rows"],
    );
}

#[test]
fn codes_stay_distinct_and_numbers_stay_numbers() {
    for (text, expected) in [
        ("k,v\na,2.1\nb,2.10\n", r#""2.1" "2.10""#),
        ("k,appVersion\na,3.10\nb,3.11\n", r#""3.10" "3.11""#),
        ("k,v\na,3.9\nb,3.10\n", r#""3.9" "3.10""#),
        ("k;v\na;192.168.001.010\n", r#""192.168.001.010""#),
        ("k;v\na;2.000.000.000\n", "2000000000"),
        ("k,price\na,2.5\nb,2.50\n", "2.5 2.5"),
        ("k,v\na,2.5\nb,2.50\nc,2.05\n", "2.5 2.5 2.05"),
        ("k,v\na,1\nb,1.0\nc,1.50\n", "1.0 1.0 1.5"),
        ("k,v\na,12E3\nb,1200\n", r#""12E3" "1200""#),
        ("k,v\na,1E+2\nb,1e2\n", "100.0 100.0"),
        ("k;v\na;192.168.100.101\n", r#""192.168.100.101""#),
        ("k;v\n1,5;1.234.567.890\n", "1234567890"),
        ("k,v\n1.5,\"1,2\"\n2.5,3\n", r#""1,2" "3""#),
        ("k,v\na,\"1,5\"\nb,\"2,25\"\n", "1.5 2.25"),
        ("k,v\na,1\nb,#DIV/0!\n", "1 null"),
        ("\"k\",\"v\"\n\"1\",\"NULL\"\n\"2\",NULL\n\"3\",\"x\"\n", r#""NULL" null "x""#),
        ("\"k\",\"v\"\nNULL,\"1\"\n\"a\",\"2\"\n", "1 2"),
        ("k,v\na,2024-01-31\nb,-infinity\n", r#""2024-01-31" "-infinity""#),
    ] {
        assert_eq!(last_column(text, ""), expected, "{text}");
    }
}

#[test]
fn symbols_do_not_pass_for_letters_of_another_code_page() {
    for value in ["£2 or ½", "20°C ±1", "5 m² café", "€3 – “it’s”"] {
        let text = format!("k\tv\na\t{value}\n");
        assert_eq!(
            read(encoding_rs::WINDOWS_1252.encode(&text).0, ""),
            format!(r#"{{"k":"a","v":"{value}"}}"#)
        );
    }
    let polish = |text| encoding_rs::WINDOWS_1250.encode(text).0;
    let (found, _) =
        read_parts(&[("1", &polish("s\nŁódź i żółta łąka\n")), ("2", &polish("s\nwęgiel\n"))], "");
    assert_mentions(&found, &["łąka", "węgiel"]);
}

#[test]
fn the_parts_of_a_folder_are_decided_together() {
    let cases: [&[(&str, &[u8])]; _] = [
        &[("1", b"id,item,kg\n1,bolt,0.5\n"), ("2", b"2,nut,1.25\n"), ("3", b"3,pin,2\n")],
        &[("1", b"1,bolt,0.5\n2,nut,1.25\n3,pin,2\n"), ("header", b"id,item,kg\n")],
        &[("1", b"id,item,kg\n1,bolt,0.5\n"), ("2", b"KG,Item,ID\n1.25,nut,2\n2,pin,3\n")],
        &[("1", b"id;item;kg\n1;bolt;0,500\n"), ("2", b"id;item;kg\n2;nut;1,250\n3;pin;2\n")],
        &[("1", b"id;item;kg\n1;bolt;0,5\n"), ("2", b"id,item,kg\n2,nut,1.250\n3,pin,2\n")],
        &[
            ("1", b"id\titem\tkg\n1\tbolt\t0,5\n"),
            ("2", b"id\titem\tkg\n2\tnut\t1.25\n3\tpin\t2\n"),
        ],
        &[
            ("1", b"id,item,kg\n1,bolt,0.5\n"),
            ("2", br#"{"ID":2,"item":"nut","kg":1.25}"#),
            ("3", br#"{"Id":3,"ITEM":"pin","kg":2}"#),
        ],
        &[
            ("1.csv", b"id,item,kg\n1,bolt,0.5\n"),
            ("2.txt", b"id,item,kg\n2,nut,1.25\n3,pin,2\n"),
            ("about.xml", b"<?xml version=\"1.0\"?>"),
            ("data_dictionary.csv", b"column,meaning\nid,a key\n"),
            ("export.json", br#"{"id": 7, "by": "Kim", "parts": [1, 2]}"#),
            ("why.txt", b"Weighed twice, dry.\nSee Kim.\n"),
        ],
    ];
    for parts in cases {
        assert_eq!(read_parts(parts, "").0, STOCK, "{:?}", str::from_utf8(parts[1].1));
    }
}

#[test]
fn decisions_on_parts_are_told_and_can_be_overridden() {
    let words: &[(&str, &[u8])] = &[("1", b"a,b\nw,x\n"), ("2", b"y,z\n")];
    let (found, told) = read_parts(words, "");
    assert_eq!(found, r#"{"a":"w","b":"x"} {"a":"y","b":"z"}"#);
    assert_mentions(&told, &["continues", "--header"]);
    assert_eq!(read_parts(words, "header=true").0, r#"{"a":"w","b":"x","y":null,"z":null}"#);

    let odd: &[(&str, &[u8])] = &[("1", b"a\n1\n"), ("2", b"none yet\n2\n")];
    assert_mentions(&read_parts(odd, "").1, &["--header-once"]);
    assert_eq!(read_parts(odd, "header_once=true").0, r#"{"a":"1"} {"a":"none yet"} {"a":"2"}"#);

    let capitals: &[(&str, &[u8])] = &[("1", b"a\n1\n"), ("2", b"A\n2\n")];
    assert_eq!(read_parts(capitals, "exact_names=true").0, r#"{"a":1,"A":null} {"a":null,"A":2}"#);
    let both: &[(&str, &[u8])] = &[("1", b"a\n1\n"), ("2", b"A\n2\n"), ("3", b"a,A\n3,4\n")];
    assert_eq!(read_parts(both, "").0, r#"{"a":1,"A":null} {"a":null,"A":2} {"a":3,"A":4}"#);

    let ambiguous = folder(&[("1", b"d\n03/03/2024\n"), ("2", b"d\n04/04/2024\n01/02/2024\n")]);
    let error = Input::open(&[&ambiguous], &ReadOptions::new()).unwrap_err();
    assert!(matches!(error, Error::Input { path, line: Some(3), .. } if path.ends_with("2")));
}

#[test]
fn empty_json_strings_do_not_set_a_type() {
    let text = r#"{"d":"2024-01-31","b":true,"l":[1],"s":"x"} {"d":"","b":"","l":"","s":""}"#;
    let expected =
        r#"{"d":"2024-01-31","b":true,"l":[1],"s":"x"} {"d":null,"b":null,"l":null,"s":""}"#;
    assert_eq!(read(text, ""), expected);
}

#[test]
fn a_part_without_values_takes_the_type_of_another_format() {
    let parts: &[(&str, &[u8])] = &[("1", b"k,n\nx,1\n"), ("2", br#"{"k":"y","n":""}"#)];
    assert_eq!(read_parts(parts, "").0, r#"{"k":"x","n":1} {"k":"y","n":null}"#);
}

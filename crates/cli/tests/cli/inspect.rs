//! `colfold inspect`.

use crate::Sandbox;

#[test]
fn json_accounts_for_every_byte() {
    let sandbox = Sandbox::new();
    for (input, rows, names) in [
        ("sales.csv", 2000, "date region city category product units price discount member"),
        ("events.jsonl", 60, "id at kind user tags seconds"),
    ] {
        sandbox.ok(&format!("convert {input} -o a.cfd --force"));
        for copies in [1, 2] {
            let info = sandbox.inspect(&"a.cfd ".repeat(copies));
            let columns = info["columns"].as_array().unwrap();
            let found: Vec<_> = columns.iter().map(|each| each["name"].as_str().unwrap()).collect();
            assert_eq!(found.join(" "), names);
            let bytes: u64 = columns.iter().map(|column| column["bytes"].as_u64().unwrap()).sum();
            assert_eq!(info["file_bytes"], bytes + info["metadata_bytes"].as_u64().unwrap());
            assert_eq!(info["file_bytes"], copies * sandbox.read("a.cfd").len());
            assert_eq!(info["rows"], copies * rows);
            assert!(info["sort_key"].is_array() && info["row_order"].is_string());
        }
    }
}

#[test]
fn text_accounts_for_every_byte() {
    let sandbox = Sandbox::converted();
    let text = sandbox.ok("inspect sales.cfd").out();
    // A line of the table has its bytes just before its share.
    let bytes = text.lines().filter_map(|line| {
        let words: Vec<_> = line.split_whitespace().collect();
        let share = words.iter().position(|word| word.ends_with('%'))?;
        words[share - 1].replace(',', "").parse::<usize>().ok()
    });
    let (bytes, size) = (bytes.collect::<Vec<_>>(), sandbox.read("sales.cfd").len());
    let (total, parts) = bytes.split_last().unwrap();
    assert!(parts.len() > 9, "{text}");
    assert_eq!((*total, parts.iter().sum()), (size, size), "{text}");
}

#[test]
fn plain_words_say_how_each_column_is_stored() {
    let sandbox = Sandbox::new();
    let line = |row: u64| {
        let name = format!("user{:x}", row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24);
        format!("{name},https://example.org/{name}/home,7\n")
    };
    sandbox.write("in.csv", format!("name,link,same\n{}", String::from_iter((0..900).map(line))));
    sandbox.ok("convert in.csv -o a.cfd");
    let text = sandbox.ok("inspect a.cfd").out();
    assert!(text.contains("built with pieces of name"), "{text}");
    assert_eq!(sandbox.inspect("a.cfd")["columns"][2]["stored_as"][0], "one value for each page");
}

#[test]
fn names_cannot_control_the_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", "a\x1b[2Jb,c\n1,2\n");
    let summary = sandbox.ok("convert in.csv -o a.cfd --column-order schema --row-order lex").err();
    let text = sandbox.ok("inspect a.cfd").out() + &summary;
    assert!(text.contains("[2Jb") && !text.contains('\x1b'), "{text}");
}

//! Workbooks, written here part by part as the Office Open XML and OpenDocument standards have them.

use colfold_tabular::ReadOptions;

use crate::detection::options;
use crate::{assert_mentions, notes, open, refusal, rows};

/// A zip archive without compression.
fn zip(members: &[(String, String)]) -> Vec<u8> {
    let (mut bytes, mut directory) = (Vec::new(), Vec::new());
    for (name, text) in members {
        let mut crc = flate2::Crc::new();
        crc.update(text.as_bytes());
        let sizes =
            [crc.sum(), text.len() as u32, text.len() as u32].map(u32::to_le_bytes).concat();
        let fields =
            [&[20, 0, 0, 0, 0, 0, 0, 0, 33, 0], &sizes[..], &[name.len() as u8, 0, 0, 0]].concat();
        let offset = (bytes.len() as u32).to_le_bytes();
        directory.extend(
            [b"PK\x01\x02\x14\0", &fields[..], &[0; 10], &offset, name.as_bytes()].concat(),
        );
        bytes.extend([b"PK\x03\x04", &fields[..], name.as_bytes(), text.as_bytes()].concat());
    }
    let count = [members.len() as u8, 0].repeat(2);
    let place = [directory.len(), bytes.len()].map(|it| (it as u32).to_le_bytes()).concat();
    [&bytes[..], &directory, b"PK\x05\x06\0\0\0\0", &count, &place, &[0, 0]].concat()
}

/// `cell` is text, or has a prefix: `n` a number, `d` a date, `z` a number shown as `00000`, `b` a
/// boolean, `e` an error, `f` a formula without a result.
fn cell(place: &str, cell: &str) -> String {
    let (attributes, content) = match cell.split_once(':') {
        _ if cell.is_empty() => return String::new(),
        Some(("n", value)) => ("", format!("<v>{value}</v>")),
        Some(("d", value)) => (r#"s="1""#, format!("<v>{value}</v>")),
        Some(("z", value)) => (r#"s="2""#, format!("<v>{value}</v>")),
        Some(("b", value)) => (r#"t="b""#, format!("<v>{value}</v>")),
        Some(("e", value)) => (r#"t="e""#, format!("<v>{value}</v>")),
        Some(("f", formula)) => ("", format!("<f>{formula}</f>")),
        _ => (r#"t="inlineStr""#, format!("<is><t>{cell}</t></is>")),
    };
    format!(r#"<c r="{place}" {attributes}>{content}</c>"#)
}

/// Each sheet has `;` between rows and `|` between cells. One whose name starts with `_` is hidden.
fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    const KIND: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut members, mut list, mut links) = (Vec::new(), String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let rows = rows.split(';').zip(1..).map(|(row, number)| {
            let cells = row
                .split('|')
                .zip('A'..)
                .map(|(it, letter)| cell(&format!("{letter}{number}"), it));
            format!(r#"<row r="{number}">{}</row>"#, cells.collect::<String>())
        });
        let sheet =
            format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.collect::<String>());
        members.push((format!("xl/worksheets/{id}.xml"), sheet));
        let state = if name.starts_with('_') { "hidden" } else { "visible" };
        list += &format!(r#"<sheet name="{name}" state="{state}" r:id="r{id}"/>"#);
        links += &format!(
            r#"<Relationship Id="r{id}" Type="{KIND}/worksheet" Target="worksheets/{id}.xml"/>"#
        );
    }
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/></cellXfs></styleSheet>"#;
    let root =
        format!(r#"<Relationship Id="r" Type="{KIND}/officeDocument" Target="xl/workbook.xml"/>"#);
    members.extend([
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{KIND}"><sheets>{list}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        ("xl/styles.xml".into(), styles.into()),
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
    ]);
    zip(&members)
}

#[test]
fn cells_keep_their_values() {
    for (cells, expected) in [
        ("n:1;n:2", "1 2"),
        ("n:1.234;n:0.30000000000000004", "1.234 0.30000000000000004"),
        ("00501;10001", r#""00501" "10001""#),
        ("10001;10002", r#""10001" "10002""#),
        ("z:501;z:10001", r#""00501" "10001""#),
        ("d:45322;d:61", r#""2024-01-31" "1900-03-01""#),
        ("d:45322.75;d:45323", r#""2024-01-31T18:00:00" "2024-02-01T00:00:00""#),
        ("d:0.5;d:0", r#""12:00:00" "00:00:00""#),
        ("b:1;b:0", "true false"),
        ("n:1;e:#DIV/0!", "1 null"),
        ("NA;e:#N/A", r#""NA" null"#),
        ("n:1;f:A2+1", "1 null"),
        ("a\t\"b\"\nc;\\N", r#""a\t\"b\"\nc" "\\N""#),
    ] {
        let sheet: String = cells.split(';').map(|cell| format!(";k|{cell}")).collect();
        let found =
            rows(&open(xlsx(&[("S", &format!("a|b{sheet}"))]), &ReadOptions::new()).unwrap());
        assert_eq!(found.replace(r#"{"a":"k","b":"#, "").replace('}', ""), expected);
    }
}

#[test]
fn titles_and_totals_are_skipped_as_in_text() {
    let book = xlsx(&[("S", ";|Sales, 2024;;|town|units;|Ely|n:1.5;|Rye|n:2;|Total|n:3.5")]);
    let expected = r#"{"town":"Ely","units":1.5} {"town":"Rye","units":2.0}"#;
    let input = open(&book, &ReadOptions::new()).unwrap();
    assert_mentions(&notes(&input), &["3 lines above", "Sales, 2024", "1 line below"]);
    for settings in ["", "header_row=4 skip_footer=1", "decimal=comma"] {
        assert_eq!(rows(&open(&book, &options(settings)).unwrap()), expected);
    }
}

#[test]
fn one_sheet_is_read() {
    let book = xlsx(&[("Blank", ""), ("North", "a;n:1"), ("South", "a;n:2")]);
    assert_mentions(
        &refusal(&book, &ReadOptions::new()),
        &["\"North\", \"South\"", "--sheet North"],
    );
    for sheet in ["sheet=South", "sheet=south", "sheet=3"] {
        assert_eq!(rows(&open(&book, &options(sheet)).unwrap()), r#"{"a":2}"#);
    }
    assert_mentions(&refusal(&book, &options("sheet=West")), &["no sheet \"West\"", "North"]);
    assert_mentions(&refusal(&book, &options("sheet=Blank")), &["empty"]);
    assert_mentions(&refusal("a\n1\n", &options("sheet=1")), &["no input is a workbook"]);
    let input = open(
        xlsx(&[("_lists", "x"), ("Read me", "Ask Kim before use"), ("Data", "a|b;n:1|f:A2")]),
        &ReadOptions::new(),
    )
    .unwrap();
    assert_mentions(&notes(&input), &["2 sheets", "1 formula", "row 2"]);
}

#[test]
fn open_document() {
    let cell = |kind: &str, attribute: &str, value: &str| {
        format!(r#"<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>"#)
    };
    let header = ["d", "t", "n"].map(|name| cell("string", "string-value", name)).concat();
    let values = cell("date", "date-value", "2024-01-31")
        + &cell("time", "time-value", "PT09H30M00S")
        + &cell("float", "value", "1.5");
    let rows_xml =
        [header, values].map(|row| format!("<table:table-row>{row}</table:table-row>")).concat();
    let book = zip(&[
        ("mimetype".into(), "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml".into(), "<manifest:manifest/>".into()),
        (
            "content.xml".into(),
            format!(
                r#"<office:spreadsheet><table:table table:name="S">{rows_xml}</table:table></office:spreadsheet>"#
            ),
        ),
    ]);
    assert_eq!(
        rows(&open(book, &ReadOptions::new()).unwrap()),
        r#"{"d":"2024-01-31","t":"09:30:00","n":1.5}"#
    );
}

#[test]
fn what_is_not_a_whole_workbook_is_refused() {
    assert_mentions(
        &refusal(zip(&[("a.csv".into(), "a\n1\n".into())]), &ReadOptions::new()),
        &["zip", "unpack"],
    );
    let book = xlsx(&[("S", "a;n:1")]);
    assert!(
        (4..book.len() - 2).step_by(37).all(|len| open(&book[..len], &ReadOptions::new()).is_err())
    );
}

//! Random tables, written in random dialects and cut into random parts, come back as they were or
//! are refused.

use colfold_tabular::{Input, ReadOptions};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Map, Value, json};

use crate::sources::folder;
use crate::{notes, rows};

const NAMES: [&str; 5] = ["id", "Unit price", "when", "größe", "remark"];
const FRAGMENTS: [&str; 14] =
    [",", ";", "\t", "|", "\"", "'", "\n", "\\", " ", "#", "é", "7", "oak", "NA"];

#[derive(Clone, Copy, PartialEq)]
enum ColumnKind {
    Integer,
    Float,
    Date,
    Boolean,
    Code,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum QuoteStyle {
    WhereNeeded,
    AllText,
    Single,
    Backslash,
    EscapesOnly,
}

#[derive(Debug)]
struct WriterHabits {
    delimiter: char,
    quotes: QuoteStyle,
    line_end: &'static str,
    decimal_comma: bool,
    day_first: bool,
    header_once: bool,
    title: &'static str,
    comments: bool,
    footer: bool,
}

/// `COLFOLD_TEXT_SEEDS` asks for a longer run.
fn seeds() -> u64 {
    std::env::var("COLFOLD_TEXT_SEEDS").map_or(150, |seeds| seeds.parse().unwrap())
}

fn pick<T: Copy>(rng: &mut SmallRng, among: &[T]) -> T {
    *among.choose(rng).unwrap()
}

fn value(rng: &mut SmallRng, kind: ColumnKind, row: usize) -> Value {
    match kind {
        ColumnKind::Integer => json!(rng.random_range(-50..3000)),
        ColumnKind::Float => json!(f64::from(rng.random_range(-999..9999)) / 4.0 + 0.0625),
        ColumnKind::Date => {
            json!(format!("2024-{:02}-{:02}", rng.random_range(1..13), rng.random_range(1..29)))
        }
        ColumnKind::Boolean => json!(rng.random_bool(0.5)),
        ColumnKind::Code => {
            json!(format!("{:05}", rng.random_range(0..if row == 0 { 999 } else { 99_999 })))
        }
        // No reader could tell an escape from a backslash in a file where none is ever needed.
        ColumnKind::Text if row == 0 => json!("a,;\t|\"b"),
        ColumnKind::Text => {
            let mut fragments: Vec<_> =
                (0..rng.random_range(0..4)).map(|_| pick(rng, &FRAGMENTS)).collect();
            fragments.insert(rng.random_range(0..=fragments.len()), "elm");
            json!(fragments.concat().trim_start_matches(' '))
        }
    }
}

impl WriterHabits {
    fn random(rng: &mut SmallRng) -> Self {
        use QuoteStyle::*;
        let delimiter = pick(rng, &[',', ';', '\t', '|']);
        Self {
            delimiter,
            quotes: pick(rng, &[WhereNeeded, WhereNeeded, AllText, Single, Backslash, EscapesOnly]),
            line_end: pick(rng, &["\n", "\r\n"]),
            decimal_comma: delimiter != ',' && rng.random_bool(0.3),
            day_first: rng.random_bool(0.3),
            header_once: rng.random_bool(0.5),
            title: pick(rng, &["", "", "Quarterly report\n\n", "# made by hand, with care\n"]),
            comments: rng.random_bool(0.2),
            footer: rng.random_bool(0.2),
        }
    }

    fn text(&self, text: &str) -> String {
        let special = [self.delimiter, '"', '\n'];
        let escaped = |marks: &[char]| {
            let pieces =
                text.chars().map(|c| if marks.contains(&c) { format!("\\{c}") } else { c.into() });
            pieces.collect::<String>()
        };
        match self.quotes {
            QuoteStyle::WhereNeeded if !text.contains(special) && !text.starts_with('#') => {
                text.into()
            }
            QuoteStyle::WhereNeeded | QuoteStyle::AllText => {
                format!("\"{}\"", text.replace('"', "\"\""))
            }
            QuoteStyle::Single => format!("'{}'", text.replace('\'', "''")),
            QuoteStyle::Backslash => format!("\"{}\"", escaped(&['"', '\\'])),
            QuoteStyle::EscapesOnly => escaped(&[self.delimiter, '"', '\n', '\\', '#']),
        }
    }

    fn field(&self, kind: ColumnKind, value: &Value) -> String {
        match (value, kind) {
            (Value::Null, _) => String::new(),
            (Value::String(date), ColumnKind::Date) if self.day_first => {
                date.rsplit('-').collect::<Vec<_>>().join("/")
            }
            (Value::String(date), ColumnKind::Date) => date.clone(),
            (Value::String(text), _) => self.text(text),
            _ if self.decimal_comma => value.to_string().replace('.', ","),
            _ => value.to_string(),
        }
    }

    fn line(&self, fields: impl Iterator<Item = String>) -> String {
        fields.collect::<Vec<_>>().join(&self.delimiter.to_string()) + self.line_end
    }

    fn part(
        &self,
        rng: &mut SmallRng,
        kinds: &[ColumnKind],
        rows: &[Vec<Value>],
        is_first: bool,
    ) -> String {
        let mut text = String::new();
        if is_first || !self.header_once {
            text += self.title;
            text += &self.line(NAMES[..kinds.len()].iter().map(|name| self.text(name)));
        }
        for row in rows {
            text += &self.line(kinds.iter().zip(row).map(|(&kind, value)| self.field(kind, value)));
            if self.comments && rng.random_bool(0.2) {
                text += "# checked twice\n";
            }
        }
        if self.footer {
            text += &format!("{0}({1} rows){0}", self.line_end, rows.len());
        }
        text
    }

    /// Options that leave nothing ambiguous.
    fn options(&self) -> ReadOptions {
        let quotes = match self.quotes {
            QuoteStyle::Single => ("quote", "single"),
            QuoteStyle::Backslash => ("quoting", "backslash"),
            QuoteStyle::EscapesOnly => ("escape", "backslash"),
            _ => ("quoting", "double"),
        };
        let options =
            ReadOptions::new().with_delimiter(self.delimiter as u8).set(quotes.0, quotes.1);
        let options = options.unwrap().with_date_format("dmy").unwrap();
        options.with_header(true).with_header_once(self.header_once)
    }
}

fn encode(rng: &mut SmallRng, text: &str) -> Vec<u8> {
    match rng.random_range(0..6) {
        0 => format!("\u{feff}{text}").into(),
        1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into(),
    }
}

/// Gives whether the table came back without any option.
fn round_trip(seed: u64) -> bool {
    use ColumnKind::*;
    let rng = &mut SmallRng::seed_from_u64(seed);
    let kinds: Vec<_> = (0..rng.random_range(2..=5))
        .map(|_| pick(rng, &[Integer, Float, Date, Boolean, Code, Text, Text]))
        .collect();
    let table = (0..rng.random_range(3..25)).map(|row| {
        // A row of nothing but nulls is taken for spacing.
        let kept = rng.random_range(0..kinds.len());
        let cells = kinds.iter().enumerate().map(|(column, &kind)| {
            let is_null = row > 1 && column != kept && rng.random_bool(0.15);
            if is_null { Value::Null } else { value(rng, kind, row) }
        });
        cells.collect::<Vec<_>>()
    });
    let table: Vec<_> = table.collect();
    let habits = WriterHabits::random(rng);
    let mut cuts: Vec<_> =
        (0..rng.random_range(0..4)).map(|_| rng.random_range(1..table.len())).collect();
    cuts.extend([0, table.len()]);
    cuts.sort();
    cuts.dedup();
    let texts: Vec<_> = cuts
        .windows(2)
        .map(|cut| habits.part(rng, &kinds, &table[cut[0]..cut[1]], cut[0] == 0))
        .collect();
    let parts: Vec<_> =
        texts.iter().zip(0..).map(|(text, n)| (format!("{n}.csv"), encode(rng, text))).collect();
    let folder =
        folder(&parts.iter().map(|(name, bytes)| (name.as_str(), &bytes[..])).collect::<Vec<_>>());

    let named = |row: &Vec<Value>| {
        NAMES.iter().map(|&it| it.to_owned()).zip(row.clone()).collect::<Map<_, _>>()
    };
    let expected: Vec<_> = table.iter().map(named).map(Value::Object).collect();
    let context = format!("seed {seed}, {habits:?}\n{}", texts.join("-----\n"));
    let check = |input: Input| {
        let found = rows(&input);
        let found = serde_json::Deserializer::from_str(&found).into_iter::<Value>();
        let found: Vec<_> = found.map(Result::unwrap).collect();
        let differs =
            (0..found.len().max(expected.len())).find(|&at| found.get(at) != expected.get(at));
        assert!(
            differs.is_none(),
            "{:?}\n{context}{}",
            differs.map(|at| (found.get(at), expected.get(at))),
            notes(&input)
        );
    };
    check(
        Input::open(&[&folder], &habits.options())
            .unwrap_or_else(|error| panic!("{error}\n{context}")),
    );
    Input::open(&[&folder], &ReadOptions::new()).map(check).is_ok()
}

#[test]
fn a_table_comes_back_or_is_refused() {
    let seeds = seeds();
    let read = (0..seeds).filter(|&seed| round_trip(seed)).count();
    assert!(read * 100 >= seeds as usize * 95, "only {read} of {seeds} tables were read");
}

#[test]
fn any_text_gives_rows_in_its_schema_or_an_error() {
    let pieces = [
        "\n", "\n", "\n", "\r\n", ",", ",", "  ", "1", "2.10", "2020", "Total", "(2 rows)", "% ",
        "[m]", "---",
    ];
    let pieces = [&pieces[..], &FRAGMENTS].concat();
    let rng = &mut SmallRng::seed_from_u64(1);
    let mut read = 0;
    for _ in 0..4 * seeds() {
        let mut text =
            || (0..rng.random_range(1..30)).map(|_| pick(rng, &pieces)).collect::<String>();
        let texts = [text(), text()];
        let folder = folder(&[("1", texts[0].as_bytes()), ("2", texts[1].as_bytes())]);
        let Ok(input) = Input::open(&[&folder], &ReadOptions::new()) else { continue };
        for batch in input.batches() {
            assert_eq!(
                batch.unwrap_or_else(|it| panic!("{texts:?}: {it}")).schema(),
                input.schema()
            );
        }
        read += 1;
    }
    assert!(read > seeds() / 2);
}

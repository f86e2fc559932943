//! A cell as the text from which its value is read back exactly.

use calamine::{Data, ExcelDateTime};

use crate::punctuation::DecimalMark;

const MILLIS_PER_DAY: f64 = 86_400_000.0;

/// The day after 9999-12-31, where Excel's dates end.
const LAST_DAY: f64 = 2_958_466.0;

/// Whether a number format only pads with zeros and adds punctuation, like `00000` and
/// `000\-00\-0000`, so that it shows a code.
pub(super) fn is_code_format(format: &str) -> bool {
    format.starts_with("00") && format.chars().all(|c| "0-\\\" ".contains(c))
}

/// Appends `value` to a line of [`Syntax::Sheet`](crate::text::file::Syntax::Sheet).
pub(super) fn push_cell(
    line: &mut String,
    value: &Data,
    code_format: Option<&str>,
    mark: DecimalMark,
) {
    match value {
        Data::Empty => {}
        Data::String(text) => push_text(line, text),
        Data::Float(number) if let Some(code) = code_format.and_then(|it| as_code(*number, it)) => {
            push_text(line, &code);
        }
        Data::Float(number) => line.push_str(&number_text(*number, mark)),
        Data::Int(number) => line.push_str(&number.to_string()),
        Data::Bool(truth) => line.push_str(&truth.to_string()),
        Data::DateTime(moment) => line.push_str(&moment_text(moment, mark)),
        Data::DateTimeIso(text) => push_escaped(line, text),
        Data::DurationIso(text) => push_escaped(line, &iso_clock(text).unwrap_or(text.clone())),
        Data::Error(error) => push_escaped(line, &error.to_string()),
    }
}

fn push_text(line: &mut String, text: &str) {
    // A formula gives the empty string where it means to show nothing.
    if !text.is_empty() {
        line.push('"');
        push_escaped(line, text);
        line.push('"');
    }
}

fn push_escaped(line: &mut String, text: &str) {
    for c in text.chars() {
        match c {
            '\n' => line.push_str("\\n"),
            '\r' => line.push_str("\\r"),
            '\t' => line.push_str("\\t"),
            '\\' | '"' => line.extend(['\\', c]),
            _ => line.push(c),
        }
    }
}

/// The shortest digits that identify `number`. Beyond 2^53 a whole number is still a float.
fn number_text(number: f64, mark: DecimalMark) -> String {
    let is_moderate = number == 0.0 || (1e-9..9e15).contains(&number.abs());
    let text = if is_moderate { number.to_string() } else { format!("{number:e}") };
    if mark == DecimalMark::Comma { text.replace('.', ",") } else { text }
}

/// A whole number as `format` shows it.
fn as_code(number: f64, format: &str) -> Option<String> {
    (number.fract() == 0.0 && (0.0..9e15).contains(&number)).then(|| {
        let mut digits: Vec<char> = number.to_string().chars().collect();
        let shown = format.chars().rev().filter(|c| !"\\\"".contains(*c));
        let tail: Vec<char> =
            shown.map(|c| if c == '0' { digits.pop().unwrap_or(c) } else { c }).collect();
        digits.into_iter().chain(tail.into_iter().rev()).collect()
    })
}

fn moment_text(moment: &ExcelDateTime, mark: DecimalMark) -> String {
    let days = moment.as_f64();
    if moment.is_duration() || (0.0..1.0).contains(&days) {
        return clock((days * MILLIS_PER_DAY).round() as i64);
    }
    if !(0.0..LAST_DAY).contains(&days) {
        return number_text(days, mark);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let seconds = (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second);
    match seconds * 1000 + i64::from(milli) {
        0 => format!("{year:04}-{month:02}-{day:02}"),
        millis => format!("{year:04}-{month:02}-{day:02} {}", clock(millis)),
    }
}

/// `09:30:00`, or `36:00:00.500` for a duration.
fn clock(millis: i64) -> String {
    let (sign, millis) = (if millis < 0 { "-" } else { "" }, millis.unsigned_abs());
    let (hours, minutes, seconds) = (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60);
    let fraction =
        if millis % 1000 == 0 { String::new() } else { format!(".{:03}", millis % 1000) };
    format!("{sign}{hours:02}:{minutes:02}:{seconds:02}{fraction}")
}

/// The time of day that OpenDocument writes as `PT09H30M00S`.
fn iso_clock(duration: &str) -> Option<String> {
    let (hours, rest) = duration.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    Some(format!("{hours:0>2}:{minutes:0>2}:{seconds:0>2}"))
}

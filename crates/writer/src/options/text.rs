//! Options that are given as text.

use std::num::NonZeroUsize;
use std::path::Path;

use colfold_format::named::{parse_count, parse_names, parse_switch, unusable};

use super::NEWEST_FORMAT;
use crate::{Codec, Error, Plan, Result, WriteOptions};

impl WriteOptions {
    /// The names that [`set`](Self::set) takes.
    pub const NAMES: &[&str] = &[
        "profile",
        "format_version",
        "keep_order",
        "sort_by",
        "column_order",
        "row_order",
        "value_order",
        "codec",
        "index",
        "plan",
        "seed",
        "memory",
        "threads",
        "temp_dir",
        "without",
    ];

    /// Sets an option from text, by the name of its method. `codec` takes `CODEC` or
    /// `COLUMN=CODEC`, `index` takes names with commas between them, and `plan` takes a plan's JSON
    /// or the path of a file of it.
    ///
    /// ```
    /// let options = colfold_writer::WriteOptions::new().set("profile", "fast")?;
    /// assert!(options.set("keep_order", "perhaps").is_err());
    /// # Ok::<(), colfold_writer::Error>(())
    /// ```
    pub fn set(self, name: &str, value: &str) -> Result<Self> {
        Ok(match name {
            "profile" => self.profile(value.parse()?),
            "format_version" => {
                let known = value.parse().ok().filter(|it| (1..=NEWEST_FORMAT).contains(it));
                self.format_version(
                    known.ok_or_else(|| unusable("format_version", "1 or 2", value))?,
                )
            }
            "keep_order" => self.keep_order(parse_switch("keep_order", value)?),
            "sort_by" => self.sort_by(value),
            "column_order" => self.column_order(value.parse()?),
            "row_order" if value == "auto" => Self { row_order: None, ..self },
            "row_order" => self.row_order(value.parse()?),
            "value_order" => self.value_order(value.parse()?),
            "codec" if value == "auto" => self,
            "codec" => match value.rsplit_once('=') {
                Some((column, codec)) => self.column_codec(column, parse_codec(codec)?),
                None => self.codec(parse_codec(value)?),
            },
            "index" if value.is_empty() => self,
            "index" => self.index(parse_names("index", value)?),
            "plan" if value.trim_start().starts_with('{') => self.plan(Plan::from_json(value)?),
            "plan" => self.plan(read_plan(value.as_ref())?),
            "seed" => self.seed(parse_count("seed", value)?),
            "memory" => self.memory(parse_bytes(value)?),
            "threads" => {
                let threads =
                    value.parse().map_err(|_| unusable("threads", "at least 1", value))?;
                self.threads(NonZeroUsize::get(threads))
            }
            "temp_dir" => self.temp_dir(value),
            "without" => self.without(value.parse()?),
            _ => return Err(Error::Usage(format!("writing has no option {name:?}"))),
        })
    }
}

fn parse_codec(name: &str) -> Result<Codec> {
    Codec::from_name(name).ok_or_else(|| {
        let names: Vec<_> = Codec::ALL.iter().map(|codec| codec.name()).collect();
        Error::Usage(format!("{name:?} is not a codec; use {}", names.join(", ")))
    })
}

/// The plan that was saved in a file.
///
/// ```
/// let file = tempfile::NamedTempFile::new()?;
/// let json = r#"{"colfold_plan": 1, "row_order": "lex", "value_order": "natural",
///     "sort_key": [{"column": "time", "period": "day"}]}"#;
/// std::fs::write(&file, json)?;
/// assert_eq!(colfold_writer::read_plan(file.path())?.sort_key(), ["day(time)"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_plan(path: &Path) -> Result<Plan> {
    let json = std::fs::read_to_string(path).map_err(Error::io(path.display().to_string()))?;
    let invalid =
        |cause: Error| Error::Input { path: path.into(), line: None, cause: cause.message() };
    Plan::from_json(&json).map_err(invalid)
}

/// Reads a size such as `512MiB`, `1.5GB` or `1000000`. A bare `K`, `M`, `G` or `T` is binary.
///
/// ```
/// assert_eq!(colfold_writer::parse_bytes("1.5GB")?, 1_500_000_000);
/// assert_eq!(colfold_writer::parse_bytes("2k")?, 2048);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn parse_bytes(text: &str) -> Result<usize> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower
        .split_at(lower.find(|found: char| found.is_ascii_alphabetic()).unwrap_or(lower.len()));
    let power =
        unit.chars().next().and_then(|letter| "kmgt".find(letter)).map(|place| place as i32 + 1);
    let factor = match (power, unit.get(1..)) {
        (Some(power), Some("" | "ib")) => Some(1024f64.powi(power)),
        (Some(power), Some("b")) => Some(1000f64.powi(power)),
        _ => matches!(unit, "" | "b").then_some(1.0),
    };
    let bytes =
        number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
    let bytes = bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as usize);
    bytes.ok_or_else(|| {
        Error::Usage(format!("{text:?} is not a size; write one such as 512MiB or 4GB"))
    })
}

//! How a column is read, and what the user is told of it.

use arrow::datatypes::DataType;
use colfold_format::{Message, message};

use super::Sightings;
use super::temporal::DateOrder;
use crate::punctuation::DecimalMark;

/// A column's type, and how its text is read.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    pub data_type: DataType,
    pub mark: DecimalMark,
    pub order: DateOrder,
    /// Whether the values carry offsets from UTC.
    pub zoned: bool,
    /// What the user should know about the choice.
    pub remark: Option<Finding>,
}

impl Reading {
    pub fn of(data_type: DataType) -> Self {
        Self {
            data_type,
            mark: DecimalMark::Point,
            order: DateOrder::DayFirst,
            zoned: false,
            remark: None,
        }
    }

    pub fn text_because(reason: impl Into<Message>) -> Self {
        let remark = Finding::general(message!["is text, because ", reason]);
        Self { remark: Some(remark), ..Self::of(DataType::Utf8) }
    }

    /// Has the remark be about the place where `seen` was first seen.
    pub fn shown_by(self, seen: &Sightings) -> Self {
        Self { remark: self.remark.map(|remark| Finding::at(seen, remark.message)), ..self }
    }
}

/// Something to say about a column, whose values may come from many files.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// The position of the file and the line that show it, unless the column as a whole does.
    pub place: Option<(usize, u64)>,
    pub message: Message,
}

impl Finding {
    pub fn general(message: impl Into<Message>) -> Self {
        Self { place: None, message: message.into() }
    }

    pub fn at(seen: &Sightings, message: impl Into<Message>) -> Self {
        Self { place: Some((seen.part, seen.line)), message: message.into() }
    }

    pub fn after(self, start: String) -> Self {
        Self { message: message![start, self.message], ..self }
    }
}

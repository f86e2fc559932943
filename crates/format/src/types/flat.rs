//! A leaf's values as codecs take them.

use arrow::array::ArrayRef;
use arrow::buffer::NullBuffer;
use arrow::datatypes::DataType;
use colfold_codec::{ByteList, Cursor, Draft, Hints, Lane, Result, Selector, ensure, math};

use super::{Domain, Kind, Period, ints_into_array, period_numbering, text_to_array};

/// Values that compare as integers or as byte strings.
#[derive(Clone, Debug)]
pub enum Flat {
    /// Integers.
    Ints {
        /// The values.
        values: Vec<i64>,
        /// What they mean.
        domain: Domain,
        /// If there are nulls: the integer that marks them, which is no other value's.
        null: Option<i64>,
    },
    /// Byte strings.
    Text {
        /// The values; that of a null is empty.
        values: ByteList,
        /// Which are null, if any are.
        nulls: Option<NullBuffer>,
    },
}

/// An integer that is not among the values, and if possible just above them.
pub fn unused_value(values: &[i64]) -> i64 {
    match math::min_max(values) {
        _ if values.is_empty() => 0,
        (_, max) if max < i64::MAX => max + 1,
        (min, _) if min > i64::MIN => min - 1,
        _ => {
            let mut sorted = values.to_vec();
            sorted.sort_unstable();
            let gap = sorted.windows(2).find(|pair| pair[1].abs_diff(pair[0]) > 1);
            gap.map_or(0, |pair| pair[0] + 1)
        }
    }
}

impl Flat {
    /// The number of values.
    pub fn len(&self) -> usize {
        match self {
            Flat::Ints { values, .. } => values.len(),
            Flat::Text { values, .. } => values.len(),
        }
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What its integers mean.
    pub fn domain(&self) -> Domain {
        match self {
            Flat::Ints { domain, .. } => *domain,
            Flat::Text { .. } => Domain::Native,
        }
    }

    /// Whether the value at `index` is null.
    pub fn is_null(&self, index: usize) -> bool {
        match self {
            Flat::Ints { values, null, .. } => Some(values[index]) == *null,
            Flat::Text { nulls, .. } => nulls.as_ref().is_some_and(|nulls| nulls.is_null(index)),
        }
    }

    /// Compares two of its values; nulls are last.
    pub fn compare(&self, a: usize, b: usize) -> std::cmp::Ordering {
        self.is_null(a).cmp(&self.is_null(b)).then_with(|| match self {
            Flat::Ints { values, .. } => values[a].cmp(&values[b]),
            Flat::Text { values, .. } => values.get(a).cmp(values.get(b)),
        })
    }

    /// Compares two of its values as a part of a sort key does: nulls are last in either direction.
    #[inline]
    pub fn compare_in_key(&self, a: usize, b: usize, descending: bool) -> std::cmp::Ordering {
        let order = self.compare(a, b);
        if descending && !self.is_null(a) && !self.is_null(b) { order.reverse() } else { order }
    }

    /// The values at these indices.
    pub fn take(&self, indices: &[u32]) -> Flat {
        let indices = indices.iter().map(|&index| index as usize);
        match self {
            &Flat::Ints { ref values, domain, null } => {
                Flat::Ints { values: indices.map(|index| values[index]).collect(), domain, null }
            }
            Flat::Text { values, nulls } => Flat::Text {
                values: values.take(indices.clone()),
                nulls: nulls
                    .as_ref()
                    .map(|nulls| indices.map(|index| nulls.is_valid(index)).collect()),
            },
        }
    }

    /// The number of the period that each value lies in, if values of this type are times.
    pub fn by_period(&self, period: Period, data_type: &DataType) -> Option<Flat> {
        let (number, &Flat::Ints { ref values, domain, null }) =
            (period_numbering(period, data_type)?, self)
        else {
            return None;
        };
        // A period is longer than a tick or counts days in 32 bits, so none has the last number.
        let period = |&value: &i64| if Some(value) == null { i64::MAX } else { number(value) };
        Some(Flat::Ints {
            values: values.iter().map(period).collect(),
            domain,
            null: null.map(|_| i64::MAX),
        })
    }

    /// The values as an array of a flat type.
    pub fn into_array(self, data_type: &DataType) -> Result<ArrayRef> {
        match self {
            Flat::Ints { values, domain, null } => {
                ints_into_array(data_type, domain, Lane::Flat(values), null)
            }
            Flat::Text { values, nulls } => text_to_array(data_type, values, nulls),
        }
    }

    /// Encodes all that [`Flat::decode`] needs beside the kind and the length.
    pub fn draft(&self, selector: &Selector) -> Draft {
        match self {
            &Flat::Ints { ref values, domain, null } => {
                let form = match domain {
                    Domain::Native => 1,
                    Domain::Narrow => 2,
                    Domain::Digits(places) => 3 + u64::from(places),
                };
                let header = Draft::default().uint(2 * form + u64::from(null.is_some()));
                let header = null.into_iter().fold(header, Draft::int);
                header.then(selector.ints(values.clone(), Hints { null, float: None }))
            }
            Flat::Text { values, nulls } => {
                let flags = nulls.iter().flatten().map(|valid| i64::from(!valid)).collect();
                let header = Draft::default().uint(nulls.is_some().into());
                header.then(selector.child()(flags)).then(selector.text(values))
            }
        }
    }

    /// Decodes `len` values.
    pub fn decode(input: &mut Cursor, kind: Kind, len: usize) -> Result<Flat> {
        let tag = input.count(37)?;
        let (form, has_nulls) = (tag / 2, tag % 2 == 1);
        let domain = match form {
            0 | 1 => Domain::Native,
            2 => Domain::Narrow,
            _ => Domain::Digits(form as u8 - 3),
        };
        ensure(
            kind.allows(domain) && kind.is_text_in(domain) == (form == 0),
            "values don't suit their type",
        )?;
        if form > 0 {
            let null = has_nulls.then(|| input.int()).transpose()?;
            return Ok(Flat::Ints { values: input.ints(len)?, domain, null });
        }
        let flags = has_nulls.then(|| input.ints(len)).transpose()?;
        let nulls = flags.map(|flags| flags.iter().map(|&flag| flag == 0).collect());
        Ok(Flat::Text { values: input.text(len)?, nulls })
    }
}

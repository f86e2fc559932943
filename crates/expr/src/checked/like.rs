//! Patterns of `LIKE`.

use arrow::array::{Array, ArrayRef, BooleanArray, Scalar, StringArray};
use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::comparison;
use arrow::compute::{cast, prep_null_mask_filter};
use colfold_codec::ByteList;
use colfold_format::{Error, Result};

use super::substrings::Substrings;
use crate::expr::LikePattern;

#[derive(Clone)]
pub struct Like {
    /// With a backslash as its escape.
    pattern: String,
    any_case: bool,
    pub(super) negated: bool,
    /// If it just asks for a prefix: that.
    pub(super) prefix: Option<String>,
    /// If its only wildcard is `%`: the text around those.
    substrings: Option<Substrings>,
}

impl Like {
    pub(super) fn new(like: &LikePattern, negated: bool) -> Result<Like> {
        let (mut pattern, mut plain, mut wildcards) = (String::new(), String::new(), Vec::new());
        let mut chars = like.text.chars();
        while let Some(next) = chars.next() {
            let escaped = Some(next) == like.escape;
            let dangling = || {
                Error::Usage(format!("the pattern {:?} ends with its escape character", like.text))
            };
            let next = if escaped { chars.next().ok_or_else(dangling)? } else { next };
            match next {
                '%' | '_' if !escaped => wildcards.push((next, plain.len())),
                _ => {
                    pattern.extend(matches!(next, '%' | '_' | '\\').then_some('\\'));
                    plain.push(next);
                }
            }
            pattern.push(next);
        }
        let is_prefix = !like.any_case && wildcards == [('%', plain.len())];
        let is_simple = wildcards.iter().all(|&(wildcard, _)| wildcard == '%');
        let substrings = (is_simple && (!like.any_case || plain.is_ascii())).then(|| {
            let plain = if like.any_case { plain.to_ascii_lowercase() } else { plain.clone() };
            Substrings::new(plain.as_bytes(), wildcards.iter().map(|&(_, place)| place))
        });
        let prefix = is_prefix.then_some(plain);
        Ok(Like { pattern, any_case: like.any_case, negated, prefix, substrings })
    }

    /// Whether each value passes, by a search of all their bytes at once; `None` if the pattern or
    /// the text needs [`Like::matches`].
    pub fn search(&self, values: &ByteList) -> Option<BooleanBuffer> {
        let (substrings, data) = (self.substrings.as_ref()?, values.data());
        let found = match self.any_case {
            false => substrings.search(data, values.offsets()),
            true if data.is_ascii() => {
                substrings.search(&data.to_ascii_lowercase(), values.offsets())
            }
            true => return None,
        };
        Some(if self.negated { !&found } else { found })
    }

    /// Whether each value passes; false for a null.
    pub fn matches(&self, values: &ArrayRef) -> Result<BooleanArray> {
        let pattern = cast(&StringArray::from(vec![&self.pattern[..]]), values.data_type())?;
        let kernel = match (self.any_case, self.negated) {
            (false, false) => comparison::like,
            (false, true) => comparison::nlike,
            (true, false) => comparison::ilike,
            (true, true) => comparison::nilike,
        };
        let flags = kernel(values, &Scalar::new(pattern))?;
        Ok(if flags.null_count() > 0 { prep_null_mask_filter(&flags) } else { flags })
    }
}

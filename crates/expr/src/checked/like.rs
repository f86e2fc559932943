//! Patterns of `LIKE`.

use arrow::array::{Array, ArrayRef, BooleanArray, Scalar, StringArray};
use arrow::compute::kernels::comparison;
use arrow::compute::{cast, prep_null_mask_filter};
use colfold_format::{Error, Result};

use crate::expr::LikePattern;

#[derive(Clone)]
pub struct Like {
    /// With a backslash as its escape.
    pattern: String,
    any_case: bool,
    pub(super) negated: bool,
    /// If it just asks for a prefix: that.
    pub(super) prefix: Option<String>,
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
        Ok(Like { pattern, any_case: like.any_case, negated, prefix: is_prefix.then_some(plain) })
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

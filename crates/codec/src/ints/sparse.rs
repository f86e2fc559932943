//! Sparse coding: one common value, a flag for each row, and the values of the other rows.
//!
//! With the null marker as the common value, the flags are a validity bitmap.

use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Lane, Result, ensure, math};

/// The most frequent value among evenly spread probes.
pub fn common_value(values: &[i64]) -> i64 {
    let mut probes: Vec<i64> = values.iter().step_by((values.len() / 128) | 1).copied().collect();
    probes.sort_unstable();
    probes.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

pub fn draft(values: &[i64], common: i64, flags_child: Child, rest_child: Child) -> Draft {
    let flags = values.iter().map(|&value| i64::from(value != common)).collect();
    let (mut rest, mut kept) = (vec![0; values.len()], 0);
    for &value in values {
        rest[kept] = value;
        kept += usize::from(value != common);
    }
    rest.truncate(kept);
    Draft::of(Codec::Sparse, 0.7 * values.len() as f64)
        .int(common)
        .then(flags_child(flags))
        .then(rest_child(rest))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Vec<i64>> {
    let common = input.int()?;
    let flags = input.lane(len)?;
    ensure(math::all_below(flags.values(), 2), "a flag is neither 0 nor 1")?;
    if let Lane::Flat(mut values) = flags {
        let mut rest = input.ints(math::count_equal(&values, 1))?;
        rest.push(common);
        let mut next = 0;
        for slot in &mut values {
            let flag = *slot;
            *slot = std::hint::select_unpredictable(flag == 1, rest[next], common);
            next += flag as usize;
        }
        return Ok(values);
    }
    let mut others = 0;
    flags.for_each_run(|flag, rows| others += flag as usize * rows as usize);
    let rest = input.ints(others)?;
    let (mut values, mut next) = (Vec::with_capacity(len), 0);
    flags.for_each_run(|flag, rows| {
        let rows = rows as usize;
        if flag == 1 {
            values.extend_from_slice(&rest[next..next + rows]);
            next += rows;
        } else {
            values.resize(values.len() + rows, common);
        }
    });
    Ok(values)
}

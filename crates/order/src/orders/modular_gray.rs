//! Modular Gray order: `00 01 02 12 10 11 21 22 20`.
//!
//! A column always counts upwards, modulo its cardinality, and each block starts on the code
//! that ended the block before. Block number `b` therefore starts at `-b`, and a code's position
//! within it is `code + b`. The positions in the earlier columns are the mixed-radix digits of
//! `b`, and rows sort lexicographically on those positions.

use super::gray::GRAY_BATCH_COLUMNS;
use crate::codes::{Codes, CodesBuf, views};
use crate::sort::{Sorter, for_each_chunk};

pub(super) fn sort(key: &[Codes<'_>], rows: usize) -> Vec<u32> {
    let mut sorter = Sorter::new(rows);
    let mut digits = Vec::new();
    for batch in key.chunks(GRAY_BATCH_COLUMNS) {
        if sorter.is_settled() {
            break;
        }
        for &column in batch {
            digits.push(positions(column, &digits));
        }
        sorter.refine_by_columns(&views(&digits[digits.len() - batch.len()..]));
    }
    sorter.finish()
}

/// The position of each row's code in its block, whose number has the given `digits`.
fn positions(column: Codes<'_>, digits: &[CodesBuf]) -> CodesBuf {
    // The block number may have thousands of bits, but only its remainder matters. Once a place
    // value is a multiple of the modulus, so are all the higher ones.
    let modulus = u64::from(column.cardinality);
    let mut codes = column.codes.to_vec();
    for_each_chunk(&mut codes, |first_row, codes| {
        let mut sums: Vec<u128> = codes.iter().map(|&code| code.into()).collect();
        let mut place_value = 1 % modulus;
        for digit in digits.iter().rev() {
            if place_value == 0 {
                break;
            }
            for (sum, &digit) in sums.iter_mut().zip(&digit.codes[first_row..]) {
                *sum += u128::from(u64::from(digit) * place_value);
            }
            place_value = place_value * u64::from(digit.cardinality) % modulus;
        }
        for (code, sum) in codes.iter_mut().zip(sums) {
            *code = (sum % u128::from(modulus)) as u32;
        }
    });
    CodesBuf { codes, cardinality: column.cardinality }
}

//! The few rows that formulas are screened on.

use colfold_codec::float::Float;
use colfold_codec::math::width;
use colfold_codec::relate::formula::FormulaOperand;

use crate::cost::tuning::PROBES;
use crate::profile::{RowSet, SegmentValues};

pub type Probe = [i64; PROBES];

/// A leaf's numbers in those rows.
pub struct ProbedLeaf {
    pub operand: FormulaOperand,
    /// If its numbers are ordinals, so that only a formula can take it, and only as digits.
    pub float: Option<Float>,
    pub numbers: Probe,
}

impl ProbedLeaf {
    pub fn new(table: &SegmentValues, operand: FormulaOperand, rows: &[u32; PROBES]) -> Self {
        let numbers = table.formula_operand(operand, &RowSet::Picked(rows));
        let numbers = std::array::from_fn(|at| numbers[at]);
        ProbedLeaf { operand, float: table.float(operand.leaf), numbers }
    }
}

/// How widely values scatter, wherever their centre is.
pub fn scatter(values: &Probe) -> u32 {
    values.windows(2).map(|pair| width(pair[0].abs_diff(pair[1]))).sum()
}

//! Formulas and classifiers as a saved plan has them.

use colfold_codec::relate::formula::{FormulaOperand, LeafFormula};
use colfold_codec::relate::quotient::Quotient;
use serde::{Deserialize, Serialize};

use super::PlannedClassifier;
use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedOperand {
    column: String,
    places: u8,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedQuotient {
    scale: i8,
    count: Option<SavedOperand>,
    splits: bool,
    places: Option<u8>,
    significant: u8,
    single: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedFormula {
    terms: Vec<(SavedOperand, i64)>,
    offset: i64,
    divisor: i64,
    step: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    quotient: Option<SavedQuotient>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedClassifier {
    /// Without one, the row before is classified.
    column: Option<String>,
    steps: bool,
    classes: usize,
}

impl SavedFormula {
    pub fn of(formula: &LeafFormula, names: &[String]) -> SavedFormula {
        let operand =
            |it: FormulaOperand| SavedOperand { column: names[it.leaf].clone(), places: it.places };
        let quotient =
            |Quotient { scale, count, splits, places, significant, single }| SavedQuotient {
                count: Option::map(count, operand),
                scale,
                splits,
                places,
                significant,
                single,
            };
        SavedFormula {
            terms: formula.terms.iter().map(|&(it, weight)| (operand(it), weight)).collect(),
            offset: formula.offset,
            divisor: formula.divisor,
            step: formula.step,
            quotient: formula.quotient.map(quotient),
        }
    }

    /// `leaf` numbers the columns.
    pub fn read(self, mut leaf: impl FnMut(String) -> usize) -> Result<Box<LeafFormula>> {
        let SavedFormula { terms, offset, divisor, step, quotient } = self;
        let mut operand =
            |it: SavedOperand| FormulaOperand { leaf: leaf(it.column), places: it.places };
        let terms = terms.into_iter().map(|(it, weight)| (operand(it), weight)).collect();
        let quotient =
            quotient.map(|SavedQuotient { scale, count, splits, places, significant, single }| {
                Quotient { scale, count: count.map(operand), splits, places, significant, single }
            });
        let formula = LeafFormula { terms, offset, divisor, step, quotient };
        let digits = quotient
            .iter()
            .flat_map(|it| [it.scale.unsigned_abs(), it.places.unwrap_or(0), it.significant]);
        let in_range = digits.chain(formula.operands().map(|it| it.places)).all(|it| it <= 15);
        if !in_range || divisor < 1 || formula.terms.len() > 3 {
            return Err(Error::Usage(
                "a plan's formula may have 3 terms and 15 places, and needs a divisor above 0"
                    .into(),
            ));
        }
        Ok(Box::new(formula))
    }
}

impl SavedClassifier {
    pub fn of(
        &PlannedClassifier { leaf, steps, classes }: &PlannedClassifier,
        names: &[String],
    ) -> Self {
        SavedClassifier { column: leaf.map(|leaf| names[leaf].clone()), steps, classes }
    }

    pub fn read(self, leaf: impl FnMut(String) -> usize) -> PlannedClassifier {
        PlannedClassifier { leaf: self.column.map(leaf), steps: self.steps, classes: self.classes }
    }
}

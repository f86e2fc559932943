//! The parts of a reference that need the feature "models": a formula, and classifiers.

use colfold_codec::relate::formula::{FormulaOperand, LeafFormula};
use colfold_codec::relate::groups::{self, Classifier, MOST_GROUPS};
use colfold_codec::relate::quotient::Quotient;
use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Error, Result, ensure};

use crate::limits::{CLASSIFIERS, REFERENCES};

const QUOTIENT: usize = 4;
const COUNT: usize = 8;
const SPLITS: usize = 16;
const ROUNDS: usize = 32;
const SINGLE: usize = 64;

fn encode_operand(operand: FormulaOperand, out: &mut Vec<u8>) {
    out.put_count(operand.leaf << 4 | usize::from(operand.places));
}

fn decode_operand(input: &mut Cursor) -> Result<FormulaOperand> {
    let tagged = input.count(usize::MAX)?;
    Ok(FormulaOperand { leaf: tagged >> 4, places: tagged as u8 & 15 })
}

pub(super) fn encode_formula(formula: &LeafFormula, out: &mut Vec<u8>) {
    let flags = formula.quotient.map_or(0, |it| {
        let flags = [
            (COUNT, it.count.is_some()),
            (SPLITS, it.splits),
            (ROUNDS, it.places.is_some()),
            (SINGLE, it.single),
        ];
        QUOTIENT + flags.iter().filter(|flag| flag.1).map(|flag| flag.0).sum::<usize>()
    });
    out.put_count(formula.terms.len() + flags);
    for &(operand, weight) in &formula.terms {
        encode_operand(operand, out);
        out.put_int(weight);
    }
    [formula.offset, formula.divisor, formula.step].into_iter().for_each(|it| out.put_int(it));
    if let Some(quotient) = formula.quotient {
        out.put_int(quotient.scale.into());
        quotient.count.into_iter().for_each(|count| encode_operand(count, out));
        out.extend(quotient.places.map(|places| places | quotient.significant << 4));
    }
}

pub(super) fn decode_formula(input: &mut Cursor) -> Result<LeafFormula> {
    const MALFORMED: &str = "a formula is malformed";
    let shape = input.count(2 * SINGLE - 1)?;
    let term = |_| Ok((decode_operand(input)?, input.int()?));
    let terms = (0..shape & REFERENCES).map(term).collect::<Result<_>>()?;
    let (offset, divisor, step) = (input.int()?, input.int()?, input.int()?);
    ensure(divisor > 0 && (shape & QUOTIENT != 0 || shape < QUOTIENT), MALFORMED)?;
    let mut formula = LeafFormula { terms, offset, divisor, step, quotient: None };
    if shape & QUOTIENT != 0 {
        let scale = input.int()?;
        ensure(scale.unsigned_abs() <= 15, MALFORMED)?;
        let count = (shape & COUNT != 0).then(|| decode_operand(input)).transpose()?;
        let rounding = (shape & ROUNDS != 0).then(|| input.byte()).transpose()?;
        formula.quotient = Some(Quotient {
            scale: scale as i8,
            count,
            single: shape & SINGLE != 0,
            splits: shape & SPLITS != 0,
            places: rounding.map(|byte| byte & 15),
            significant: rounding.map_or(0, |byte| byte >> 4),
        });
    }
    Ok(formula)
}

pub(super) fn encode_classifiers(classifiers: &[Classifier], out: &mut Vec<u8>) {
    out.put_count(classifiers.len());
    for Classifier { leaf, steps, cuts } in classifiers {
        out.put_count(leaf.map_or(0, |leaf| leaf + 1) << 1 | usize::from(*steps));
        out.put_count(cuts.len());
        cuts.first().into_iter().for_each(|&first| out.put_int(first));
        cuts.windows(2).for_each(|pair| out.put_uint(pair[1].abs_diff(pair[0]) - 1));
    }
}

pub(super) fn decode_classifiers(input: &mut Cursor) -> Result<Vec<Classifier>> {
    let mut classifiers = Vec::new();
    for _ in 0..input.count(CLASSIFIERS)? {
        let (tagged, mut cuts) = (input.count(usize::MAX)?, Vec::<i64>::new());
        for _ in 0..input.count(MOST_GROUPS)? {
            let cut = match cuts.last() {
                None => Some(input.int()?),
                Some(last) => {
                    last.checked_add_unsigned(input.uint()?).and_then(|it| it.checked_add(1))
                }
            };
            cuts.push(cut.ok_or(Error::Invalid("a classifier's cuts don't ascend"))?);
        }
        classifiers.push(Classifier {
            leaf: (tagged >> 1).checked_sub(1),
            steps: tagged & 1 == 1,
            cuts,
        });
    }
    let groups = groups::count(&classifiers);
    ensure((2..=MOST_GROUPS).contains(&groups), "a page has an impossible number of groups")?;
    Ok(classifiers)
}

//! Decodes a page whose reference has a formula or classifiers. Such a page is decoded whole.

use std::borrow::Cow;

use colfold_codec::relate::arithmetic::{NullMarkers, Operands};
use colfold_codec::relate::groups::{self, NULL_INPUT};
use colfold_codec::{Cursor, Lane, ensure, math};
use colfold_format::types::Flat;

use super::PageReader;
use crate::Result;

impl PageReader<'_> {
    /// The stored integers of all of a slot's page.
    pub(super) fn decode_modelled(&self, slot: usize) -> Result<Lane<i64>> {
        let (chunk, page) = (self.chunk(slot), self.statistics(slot));
        let (reference, slots) = (&chunk.reference, &self.segment.slots[slot].operands);
        let (contexts, slots) = slots.split_at(reference.contexts.len());
        let classifiers = reference.classifiers.iter().filter(|it| it.leaf.is_some()).count();
        let (operands, classifiers) = slots.split_at(slots.len() - classifiers);

        let mut combined = vec![0i64; if contexts.is_empty() { 0 } else { page.values }];
        for (context, &slot) in reference.contexts.iter().zip(contexts) {
            for (all, value) in combined.iter_mut().zip(self.stored(slot)?.flat().iter()) {
                let place = value.wrapping_sub(context.low);
                *all = all.wrapping_mul(context.size as i64).wrapping_add(place);
            }
        }
        let table = (!contexts.is_empty()).then(|| self.segment.table(slot)).transpose()?;
        let numbers_of = |&slot: &usize| {
            Ok(self.numbers(slot, Cow::Borrowed(self.stored(slot)?))?.into_owned().into_flat())
        };
        let mut numbers = operands.iter().map(numbers_of).collect::<Result<Vec<_>>>()?;
        let float_of =
            |slot: usize| self.segment.slots[slot].leaf().kind.ordinals_in(self.chunk(slot).domain);
        let converted = reference.formula.iter().flat_map(|formula| formula.operands());
        for ((operand, numbers), &slot) in converted.zip(&mut numbers).zip(operands) {
            operand.convert(numbers, float_of(slot));
        }
        let sources = classifiers.iter().map(|&slot| self.class_inputs(slot));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let sources = Vec::from_iter(sources.iter().map(Cow::as_ref));

        let decode = |input: &mut Cursor| {
            let mut values = match &reference.classifiers[..] {
                [] => input.ints(page.values)?,
                classifiers => groups::decode(input, classifiers, &sources, page.values)?,
            };
            if let Some(table) = table {
                values = table.restore(&Lane::Flat(combined), Lane::Flat(values))?.into_flat();
            }
            if let Some(formula) = &reference.formula {
                formula.restore(
                    input,
                    &mut values,
                    reference.null_residual,
                    float_of(slot),
                    &numbers,
                )?;
            } else if reference.has_arithmetic() {
                let terms = numbers.iter().zip(&reference.terms);
                let terms = terms.map(|(numbers, term)| (&numbers[..], term.negative)).collect();
                let factor = numbers.get(reference.terms.len()).map(|numbers| &numbers[..]);
                let nulls = chunk.null.filter(|_| page.nulls > 0);
                let nulls =
                    nulls.map(|number| NullMarkers { number, residual: reference.null_residual });
                Operands { factor, unit: reference.unit, terms }.restore(&mut values, nulls);
            } else if let Some((entries, _)) = chunk.dictionary {
                let codes = entries + usize::from(chunk.null.is_some());
                ensure(math::all_below(&values, codes), "a code is past the dictionary")?;
            }
            Ok(Lane::Flat(values))
        };
        self.segment.decode(&page.block, || self.describe(slot), decode)
    }

    /// What a classifier takes of a slot: its numbers, or the codes of its text.
    fn class_inputs(&self, slot: usize) -> Result<Cow<'_, Lane<i64>>> {
        let (stored, null) = (self.stored(slot)?, self.chunk(slot).null);
        let entries = self.segment.dictionary(slot)?.map(|dictionary| &dictionary.entries);
        Ok(match (entries, null.filter(|_| self.statistics(slot).nulls > 0)) {
            (Some(Flat::Ints { values, .. }), _) => Cow::Owned(
                stored.map(|code| values.get(code as usize).copied().unwrap_or(NULL_INPUT)),
            ),
            (_, Some(null)) => {
                Cow::Owned(stored.map(|value| if value == null { NULL_INPUT } else { value }))
            }
            _ => Cow::Borrowed(stored),
        })
    }
}

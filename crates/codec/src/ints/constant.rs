//! One value, repeated.

use super::reader::IntDecoder;
use crate::{Codec, Cursor, Draft, Lane, Result};

pub fn draft(value: i64) -> Draft {
    Draft::of(Codec::Constant, 0.0).int(value)
}

pub struct ConstantDecoder {
    value: i64,
    len: usize,
}

pub fn open(input: &mut Cursor, len: usize) -> Result<ConstantDecoder> {
    Ok(ConstantDecoder { value: input.int()?, len })
}

impl IntDecoder for ConstantDecoder {
    fn decode(&mut self, _: usize, out: &mut [i64]) -> Result<()> {
        out.fill(self.value);
        Ok(())
    }

    fn pick(&mut self, places: &[u32]) -> Result<Option<Vec<i64>>> {
        Ok(Some(vec![self.value; places.len()]))
    }

    fn runs(&self) -> Option<usize> {
        Some(1)
    }

    fn whole(&mut self) -> Result<Option<Lane<i64>>> {
        Ok(Some(Lane::constant(self.value, self.len)))
    }
}

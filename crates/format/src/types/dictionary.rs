//! A decoded dictionary, ready to turn codes into Arrow arrays.

use std::sync::OnceLock;

use arrow::array::{Array, ArrayRef, UInt32Array};
use arrow::datatypes::{
    ArrowNativeType, BinaryType, DataType, LargeBinaryType, LargeUtf8Type, Utf8Type,
};
use colfold_codec::{ByteList, Error, Lane, MAX_STREAM_BYTES, Result, ensure, math};

use super::arrays::UNSUITED;
use super::filler::{ValueFiller, converting};
use super::flatten::raw;
use super::spelling::Spelling;
use super::{ArrayFiller, Flat, Kind, ints_to_array, nulls_of, text_to_array, unused_value};

pub(super) const PAST: &str = "a code is past the dictionary";
/// Converting one row's entry takes about as long as readying this many entries for many rows.
const CONVERT_COST: usize = 4;

/// The values of a chunk in order. The code after the last stands for a null.
pub struct Dictionary {
    /// The entries, none of them null.
    pub entries: Flat,
    data_type: DataType,
    array: OnceLock<Result<ArrayRef>>,
    spelling: OnceLock<Result<Spelling>>,
}

impl Dictionary {
    /// Checks that the entries ascend. Whether they suit their type shows when they are used.
    pub fn new(entries: Flat, data_type: &DataType) -> Result<Dictionary> {
        let ascending = match &entries {
            Flat::Ints { values, .. } => values.is_sorted_by(|a, b| a < b),
            Flat::Text { values, .. } => values.iter().is_sorted_by(|a, b| a < b),
        };
        ensure(ascending, "a dictionary is not sorted")?;
        let (array, spelling) = Default::default();
        Ok(Dictionary { entries, data_type: data_type.clone(), array, spelling })
    }

    /// The memory that it takes once it has been used in every way.
    pub fn bytes(&self) -> usize {
        let width = self.data_type.primitive_width().unwrap_or(16);
        match &self.entries {
            Flat::Ints { values, .. } => values.len() * (8 + width),
            Flat::Text { values, .. } => values.len() * (8 + width) + 3 * values.data().len(),
        }
    }

    /// The entries as an array, and then a null.
    pub fn array(&self) -> Result<&ArrayRef> {
        let with_null = || match &self.entries {
            &Flat::Ints { ref values, domain, .. } => {
                let null = unused_value(values);
                Flat::Ints { values: [&values[..], &[null]].concat(), domain, null: Some(null) }
            }
            Flat::Text { values: entries, .. } => {
                let len = entries.len();
                let mut values = ByteList::with_capacity(len + 1, entries.data().len());
                values.extend_from(entries, 0..len);
                values.push(&[]);
                Flat::Text { values, nulls: Some((0..=len).map(|code| code < len).collect()) }
            }
        };
        let array = self.array.get_or_init(|| with_null().into_array(&self.data_type));
        array.as_ref().map_err(Error::clone)
    }

    /// The values that the codes stand for.
    pub fn gather(&self, codes: &Lane<i64>) -> Result<ArrayRef> {
        let entries = self.entries.len();
        let (least, greatest) = math::min_max(codes.values());
        ensure(least >= 0 && greatest <= entries as i64, PAST)?;
        let has_nulls = greatest == entries as i64;
        let is_ready = self.array.get().is_some() || self.spelling.get().is_some();
        if !is_ready && CONVERT_COST * codes.len() < entries {
            return self.convert(codes, has_nulls.then_some(greatest));
        }
        if let Some(filler) = self.filler(codes.len(), has_nulls)? {
            return filler.fill(codes);
        }
        if Kind::of(&self.data_type) == Kind::Bytes {
            self.text_len(codes)?;
        }
        Self::take(self.array()?, codes)
    }

    /// For an array of what `len` codes stand for, unless its type needs them all at once.
    pub fn filler(&self, len: usize, has_nulls: bool) -> Result<Option<ArrayFiller<'_>>> {
        let data_type = &self.data_type;
        let spelling = || {
            let Flat::Text { values, .. } = &self.entries else { return Err(UNSUITED) };
            let spelling =
                self.spelling.get_or_init(|| Spelling::of(values, data_type.is_string()));
            spelling.as_ref().map_err(Error::clone)
        };
        let values = match (data_type, data_type.primitive_width()) {
            (DataType::Utf8, _) => spelling()?.filler::<Utf8Type>(len),
            (DataType::LargeUtf8, _) => spelling()?.filler::<LargeUtf8Type>(len),
            (DataType::Binary, _) => spelling()?.filler::<BinaryType>(len),
            (DataType::LargeBinary, _) => spelling()?.filler::<LargeBinaryType>(len),
            (_, Some(1)) => self.primitives::<u8>(len)?,
            (_, Some(2)) => self.primitives::<u16>(len)?,
            (_, Some(4)) => self.primitives::<u32>(len)?,
            (_, Some(8)) => self.primitives::<u64>(len)?,
            (DataType::Decimal128(..), _) => self.primitives::<i128>(len)?,
            _ => return Ok(None),
        };
        let null = has_nulls.then_some(self.entries.len() as i64);
        Ok(Some(ArrayFiller::new(data_type, values, null)))
    }

    fn primitives<T: ArrowNativeType>(&self, len: usize) -> Result<Box<dyn ValueFiller>> {
        let entries = raw::<T>(self.array()?);
        Ok(converting(len, move |codes, out| {
            let entries: &[T] = &entries;
            ensure(math::all_below(codes, entries.len()), PAST)?;
            out.extend(codes.iter().map(move |&code| entries[code as usize]));
            Ok(())
        }))
    }

    /// Like [`Dictionary::gather`], without touching the entries that no code stands for.
    fn convert(&self, codes: &Lane<i64>, null: Option<i64>) -> Result<ArrayRef> {
        match &self.entries {
            &Flat::Ints { ref values, domain, .. } => {
                let null = null.map(|_| unused_value(values));
                let number = |code: i64| values.get(code as usize).copied().or(null).unwrap_or(0);
                ints_to_array(&self.data_type, domain, &codes.map(number), null)
            }
            Flat::Text { .. } => {
                text_to_array(&self.data_type, self.text(codes)?, nulls_of(codes, null))
            }
        }
    }

    /// The elements of any array at these codes.
    pub fn take(array: &ArrayRef, codes: &Lane<i64>) -> Result<ArrayRef> {
        ensure(math::all_below(codes.values(), array.len()), PAST)?;
        super::check_fixed_size(array.data_type(), codes.len())?;
        let indices = UInt32Array::from(codes.map(|code| code as u32).into_flat());
        arrow::compute::take(array, &indices, None)
            .map_err(|_| Error::Invalid("a page is impossibly long"))
    }

    /// The byte strings that the codes stand for; empty for a null.
    pub fn text(&self, codes: &Lane<i64>) -> Result<ByteList> {
        ensure(math::all_below(codes.values(), self.entries.len() + 1), PAST)?;
        let mut text = ByteList::with_capacity(codes.len(), self.text_len(codes)?);
        codes.for_each_run(|code, rows| (0..rows).for_each(|_| text.push(self.entry(code))));
        Ok(text)
    }

    fn entry(&self, code: i64) -> &[u8] {
        match &self.entries {
            Flat::Text { values, .. } if (code as usize) < values.len() => {
                values.get(code as usize)
            }
            _ => &[],
        }
    }

    /// The bytes of the text that codes stand for.
    fn text_len(&self, codes: &Lane<i64>) -> Result<usize> {
        let mut total = 0;
        codes.for_each_run(|code, rows| total += self.entry(code).len() * rows as usize);
        ensure(total <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
        Ok(total)
    }
}

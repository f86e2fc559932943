//! A partial result as bytes in a temporary file. Only the process that wrote them reads them, so
//! numbers are as they are in memory.

use arrow::buffer::{Buffer, ScalarBuffer};
use arrow::datatypes::{ArrowNativeType, ToByteSlice};
use colfold_codec::wire::Put;
use colfold_codec::{ByteList, Cursor, Lane, Result, ensure};
use colfold_format::Within;
use colfold_format::types::{Domain, Flat, Kind, LeafArray};

use super::partial::{Measures, Partial};
use super::query::Query;
use super::sums::{Moments, Sums};
use super::tally::{Tally, TallyPiece};

pub fn put_list<T: ArrowNativeType>(out: &mut Vec<u8>, list: &[T]) {
    out.put_blob(list.to_byte_slice());
}

pub fn list<T: ArrowNativeType>(input: &mut Cursor) -> Result<Vec<T>> {
    let bytes = input.blob()?;
    let len = bytes.len() / size_of::<T>();
    Ok(ScalarBuffer::new(Buffer::from_slice_ref(bytes), 0, len).to_vec())
}

fn put_flat(out: &mut Vec<u8>, flat: &Flat) {
    match flat {
        Flat::Text { values, nulls } => {
            out.push(0);
            put_list(out, values.offsets());
            out.put_blob(values.data());
            out.put_blob(&Vec::from_iter(nulls.iter().flatten().map(u8::from)));
        }
        Flat::Ints { values, domain, null } => {
            out.push(match domain {
                Domain::Native => 1,
                Domain::Narrow => 2,
                Domain::Digits(places) => 3 + places,
            });
            put_list(out, values);
            put_list(out, null.as_slice());
        }
    }
}

fn flat(input: &mut Cursor) -> Result<Flat> {
    let domain = match input.byte()? {
        0 => {
            let (offsets, data, valid) = (list::<i64>(input)?, input.blob()?, input.blob()?);
            let value = |ends: &[i64]| data.get(ends[0] as usize..ends[1] as usize);
            let values: Option<ByteList> = offsets.windows(2).map(value).collect();
            ensure(values.is_some(), "text and its lengths disagree")?;
            let nulls = (!valid.is_empty()).then(|| valid.iter().map(|&flag| flag > 0).collect());
            return Ok(Flat::Text { values: values.unwrap_or_default(), nulls });
        }
        1 => Domain::Native,
        2 => Domain::Narrow,
        form => Domain::Digits(form - 3),
    };
    Ok(Flat::Ints { values: list(input)?, domain, null: list(input)?.pop() })
}

fn put_tally(out: &mut Vec<u8>, tally: &Tally) {
    out.put_count(tally.pieces().len());
    for TallyPiece { groups, values, counts } in tally.pieces() {
        put_list(out, &groups.flat());
        put_flat(out, values);
        put_list(out, counts.as_deref().unwrap_or_default());
    }
}

fn tally(input: &mut Cursor) -> Result<Tally> {
    let mut tally = Tally::default();
    for _ in 0..input.uint()? {
        let (groups, values, counts) = (Lane::Flat(list(input)?), flat(input)?, list(input)?);
        tally.push(TallyPiece { groups, values, counts: (!counts.is_empty()).then_some(counts) });
    }
    Ok(tally)
}

impl Partial {
    pub(super) fn into_bytes(self, query: &Query) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.bytes());
        for (values, key) in self.keys.into_iter().zip(&query.keys) {
            let kind = Kind::of(key.field.data_type());
            put_flat(&mut out, &Flat::of(kind, &[LeafArray::of(values)]));
        }
        put_list(&mut out, &self.rows);
        for Measures { nulls, sums, moments, extremes, counts, distinct: _ } in self.measures {
            put_list(&mut out, &nulls);
            sums.put(&mut out);
            put_list(&mut out, &Vec::from_iter(moments.into_iter().flat_map(Moments::parts)));
            put_tally(&mut out, &extremes);
            put_tally(&mut out, &counts);
        }
        out
    }

    pub(super) fn of_bytes(query: &Query, bytes: &[u8]) -> crate::Result<Partial> {
        let read = |input: &mut Cursor| {
            let keys = query.keys.iter().map(|key| flat(input)?.into_array(key.field.data_type()));
            let (keys, rows) = (keys.collect::<Result<_>>()?, list(input)?);
            let measures = |_| {
                Ok(Measures {
                    nulls: list(input)?,
                    sums: Sums::read(input)?,
                    moments: list(input)?.as_chunks().0.iter().map(Moments::of_parts).collect(),
                    extremes: tally(input)?,
                    counts: tally(input)?,
                    distinct: Vec::new(),
                })
            };
            let measures = query.inputs.iter().map(measures).collect::<Result<_>>()?;
            Ok(Partial { keys, rows, measures })
        };
        read(&mut Cursor::new(bytes)).within(|| "groups that were spilled to disk".into())
    }
}

//! Decodes a page of text, or a few of its rows, with what it takes from other leaves.

use std::borrow::Cow;

use arrow::buffer::NullBuffer;
use colfold_codec::splice::{self, PieceSource};
use colfold_codec::{ByteList, Cursor, Error, MAX_STREAM_BYTES, ensure, math};
use colfold_format::Within;
use colfold_format::layout::TextRow;
use colfold_format::types::{Flat, Kind, LeafArray};

use super::{Decoded, PageReader};
use crate::Result;
use crate::selection::Selection;

/// Rows are decoded on their own if they are fewer than one in this many.
const FEW: usize = 16;

const OWN: i64 = TextRow::Own as i64;

/// What a page takes from other leaves.
#[derive(Default)]
struct TextOperands<'a> {
    /// The values of each leaf that its reference names, in the rows that are wanted.
    values: Vec<Cow<'a, ByteList>>,
    /// For the items of lists: which of those rows each wanted item is in.
    item_rows: Option<Vec<u32>>,
}

impl PageReader<'_> {
    /// Whether these rows of a slot are text that is best decoded on its own.
    pub(super) fn picks_text(&self, slot: usize, rows: &Selection) -> bool {
        self.segment.slots[slot].holds_text()
            && !self.is_decoded(slot)
            && FEW * rows.count() < self.statistics(slot).values
            && rows.rows().is_sorted()
    }

    /// The text and the nulls of all of a slot's values, or of those at `wanted`, which ascend.
    pub(super) fn decode_text(
        &self,
        slot: usize,
        wanted: Option<&[u32]>,
    ) -> Result<(ByteList, Option<NullBuffer>)> {
        let (page, reference) = (self.statistics(slot), &self.chunk(slot).reference);
        let operands = self.text_operands(slot, wanted)?;
        let decode = |input: &mut Cursor| {
            let mixed = page.nulls > 0 || reference.copies.is_some();
            let mut kinds = if mixed { input.ints(page.values)? } else { Vec::new() };
            let known = math::all_below(&kinds, if reference.copies.is_some() { 3 } else { 2 });
            ensure(known, "a row is neither its own, null nor copied")?;
            let stored = if mixed { math::count_equal(&kinds, OWN) } else { page.values };
            let bytes = reference.splice.as_ref().map(|_| input.count(MAX_STREAM_BYTES));
            let bytes = bytes.transpose()?;
            let mut own = match wanted {
                None => input.text(stored)?,
                Some(wanted) if !mixed => input.text_rows(stored, wanted)?,
                Some(wanted) => {
                    let places = own_places(&kinds, wanted);
                    kinds = wanted.iter().map(|&row| kinds[row as usize]).collect();
                    input.text_rows(stored, &places)?
                }
            };
            if let (Some(splice), Some(bytes)) = (&reference.splice, bytes) {
                let source = |&(place, excerpt): &(usize, _)| PieceSource {
                    values: &operands.values[place],
                    excerpt,
                };
                let sources: Vec<_> = splice.pieces.iter().map(source).collect();
                let len = wanted.map_or(page.values, <[u32]>::len);
                let mut rows = operands.item_rows.unwrap_or_else(|| (0..len as u32).collect());
                let mut kinds = kinds.iter();
                rows.retain(|_| kinds.next().is_none_or(|&kind| kind == OWN));
                own = splice::put_back(&own, &rows, &sources, bytes)?;
                let whole = wanted.is_some() || own.data().len() == bytes;
                ensure(whole, "text is shorter than its page says")?;
            }
            let values = match reference.copies {
                Some(_) => with_copies(&own, &operands.values[0], &kinds)?,
                None if mixed => own.spread(kinds.iter().map(|&kind| kind == OWN)),
                None => own,
            };
            let valid = kinds.iter().map(|&kind| kind != TextRow::Null as i64);
            Ok((values, (page.nulls > 0).then(|| valid.collect())))
        };
        let decoded = self.segment.decode(&page.block, || self.describe(slot), decode)?;
        self.count_decoded(slot, false);
        Ok(decoded)
    }

    fn text_operands(&self, slot: usize, wanted: Option<&[u32]>) -> Result<TextOperands<'_>> {
        let reader = &self.segment.slots[slot];
        let (mut operands, mut sources) = (TextOperands::default(), &reader.operands[..]);
        let mut rows = wanted.map(<[u32]>::to_vec);
        if let (Some(_), Some((&lengths, rest))) = (reader.leaf().parent, sources.split_first()) {
            let lengths = self.lengths(lengths, slot)?;
            let mut item_rows = Vec::with_capacity(self.statistics(slot).values);
            for (&length, row) in lengths.iter().zip(0..) {
                item_rows.extend(std::iter::repeat_n(row, length as usize));
            }
            if let Some(rows) = &mut rows {
                rows.iter_mut().for_each(|item| *item = item_rows[*item as usize]);
                let each = rows.chunk_by(|a, b| a == b).zip(0..);
                item_rows = each.flat_map(|(items, at)| items.iter().map(move |_| at)).collect();
                rows.dedup();
            }
            operands.item_rows = Some(item_rows);
            operands.values.push(Cow::Owned(ByteList::default()));
            sources = rest;
        }
        let rows = rows.map(Selection::Rows);
        for &source in sources {
            operands.values.push(self.text_of(source, rows.as_ref())?);
        }
        Ok(operands)
    }

    /// The byte strings of a slot, or its integers in decimal; empty for a null.
    fn text_of(&self, slot: usize, rows: Option<&Selection>) -> Result<Cow<'_, ByteList>> {
        let kind = self.segment.slots[slot].leaf().kind;
        let is_text = kind.is_text_in(self.chunk(slot).domain);
        let flat = match (rows, is_text) {
            // A wide integer may come back from an array in another domain than it is copied in.
            (Some(rows), true) if kind != Kind::Bytes => {
                return Ok(Cow::Owned(rows.of_text(&*self.text_of(slot, None)?)));
            }
            (Some(rows), _) => Flat::of(kind, &[LeafArray::of(self.array(slot, rows)?)]),
            (None, false) => self.values(slot)?,
            (None, true) => return self.all_text(slot),
        };
        Ok(Cow::Owned(match flat {
            Flat::Text { values, .. } => values,
            Flat::Ints { values, null, .. } => splice::in_decimal(values.into_iter(), null),
        }))
    }

    fn all_text(&self, slot: usize) -> Result<Cow<'_, ByteList>> {
        Ok(match (self.decoded(slot)?, self.segment.dictionary(slot)?) {
            (Decoded::Text(values, _), _) => Cow::Borrowed(values),
            (Decoded::Ints(codes), dictionary) => {
                let missing = Error::Invalid("numbers stand where text belongs");
                let text = dictionary.ok_or(missing).and_then(|dictionary| dictionary.text(codes));
                Cow::Owned(text.within(|| self.describe(slot))?)
            }
        })
    }
}

/// For each wanted row that has its own value, the place of that among the page's own values.
fn own_places(kinds: &[i64], wanted: &[u32]) -> Vec<u32> {
    let (mut counted, mut before) = (0, 0);
    let place = |row: usize| {
        before += math::count_equal(&kinds[std::mem::replace(&mut counted, row)..row], OWN);
        before as u32
    };
    wanted.iter().map(|&row| row as usize).filter(|&row| kinds[row] == OWN).map(place).collect()
}

fn with_copies(
    own: &ByteList,
    copied: &ByteList,
    kinds: &[i64],
) -> colfold_codec::Result<ByteList> {
    let (mut values, mut own) =
        (ByteList::with_capacity(kinds.len(), own.data().len()), own.iter());
    for (row, &kind) in kinds.iter().enumerate() {
        values.push(match kind {
            OWN => own.next().unwrap_or_default(),
            _ if kind == TextRow::Copied as i64 => copied.get(row),
            _ => &[],
        });
    }
    ensure(values.data().len() <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
    Ok(values)
}

//! JSON, log lines and URLs, as a skeleton and the fields that vary within it.
//!
//! Numbers, hashes, times, prose and names are cut out of each value and stored with their like:
//! the numbers that follow `"id":` are one field, and all hashes of 40 digits another. Each field
//! then gets the codec that suits it, and the skeletons that remain are nearly all alike. What occurs
//! twice in one value, as a user's name does in each of the user's links, is stored once.
//!
//! Nothing is parsed or checked, so any bytes come back as they were.

mod find;

use hashbrown::HashMap;

use super::marks::{MOST_PIECES, MarkedText, fill_marks, piece_at, places_of};
use crate::draft::TextChild;
use crate::short_copy::append;
use crate::{ByteList, Codec, Cursor, Draft, MAX_STREAM_BYTES, MAX_STREAM_VALUES, Result, ensure};
use find::{FoundAs, Variable};

const MARK: u8 = 0xff;
/// Pieces 1 to this repeat one of the variables that the value took last. The others are fields.
const RECENT: usize = 32;
const MOST_FIELDS: usize = MOST_PIECES as usize - RECENT;
/// The variables that a field needs, to pay for its stream.
const LEAST_VARIABLES: usize = 24;
/// Values take at most `2^MOST_RATIO_LOG` times the bytes of their skeletons and fields.
const MOST_RATIO_LOG: u32 = 8;

/// Values, taken apart.
pub struct FieldSplit {
    skeletons: ByteList,
    fields: Vec<ByteList>,
    bytes: usize,
}

/// The field of each variable. It goes with those that follow the same bytes if they are many, else
/// with those of its form if they are many, and else stays in the skeleton.
fn choose_fields(variables: &[Variable]) -> (Vec<Option<u8>>, usize) {
    let (mut chosen, mut count) = (vec![None; variables.len()], 0);
    for (by_context, most) in [(true, MOST_FIELDS * 3 / 4), (false, MOST_FIELDS)] {
        let (mut numbers, mut sizes) = (HashMap::new(), Vec::new());
        let number = |(variable, chosen): (&Variable, &Option<u8>)| {
            let (FoundAs::First { form, context }, None) = (variable.found, chosen) else {
                return None;
            };
            let key = (form, if by_context { context } else { 0 });
            let number = *numbers.entry(key).or_insert(sizes.len());
            sizes.resize(sizes.len().max(number + 1), 0);
            sizes[number] += 1;
            Some(number as u32)
        };
        let numbers: Vec<Option<u32>> = variables.iter().zip(&chosen).map(number).collect();
        let mut large: Vec<usize> =
            (0..sizes.len()).filter(|&at| sizes[at] >= LEAST_VARIABLES).collect();
        large.sort_by_key(|&at| std::cmp::Reverse(sizes[at]));
        let mut fields = vec![None; sizes.len()];
        for at in large.into_iter().take(most - count) {
            fields[at] = Some(count as u8);
            count += 1;
        }
        for (chosen, number) in chosen.iter_mut().zip(numbers) {
            *chosen = number.map_or(*chosen, |number| fields[number as usize]);
        }
    }
    (chosen, count)
}

impl FieldSplit {
    /// Numbers of fewer than `least_digits` stay in the skeleton. `None` if there is no field.
    pub fn of(values: &ByteList, least_digits: usize) -> Option<FieldSplit> {
        let (data, variables) = (values.data(), find::variables(values, least_digits));
        let (chosen, count) = choose_fields(&variables);
        if count == 0 {
            return None;
        }
        let mut fields = vec![ByteList::default(); count];
        let mut skeletons = MarkedText::new(values, MARK);
        // For each variable, how many had been taken once it or its latest copy was; 0 if none was.
        let (mut taken_at, mut taken, mut at) = (vec![0; variables.len()], 0, 0);
        for end in values.offsets()[1..].iter().map(|&end| end as usize) {
            while let Some(variable) = variables.get(at).filter(|it| it.span().start < end) {
                let first =
                    if let FoundAs::Again(first) = variable.found { first as usize } else { at };
                if taken_at[first] > 0 && taken - taken_at[first] < RECENT {
                    skeletons.cut(variable.span(), (1 + taken - taken_at[first]) as u8);
                } else if let Some(field) = chosen[first] {
                    fields[usize::from(field)].push(&data[variable.span()]);
                    skeletons.cut(variable.span(), 1 + RECENT as u8 + field);
                    taken += 1;
                    taken_at[first] = taken;
                }
                at += 1;
            }
            skeletons.end_value(end);
        }
        let split = FieldSplit { skeletons: skeletons.finish(), fields, bytes: data.len() };
        let parts = parts_bytes(&split.skeletons, &split.fields);
        let fits = parts <= MAX_STREAM_BYTES && taken <= MAX_STREAM_VALUES;
        (fits && split.bytes >> MOST_RATIO_LOG <= parts).then_some(split)
    }
}

fn parts_bytes(skeletons: &ByteList, fields: &[ByteList]) -> usize {
    fields.iter().chain([skeletons]).map(|part| part.data().len()).sum()
}

pub fn draft(split: &FieldSplit, text_child: TextChild) -> Draft {
    let FieldSplit { skeletons, fields, bytes } = split;
    let marks = memchr::memchr_iter(MARK, skeletons.data()).count();
    let work = 10.0 * marks as f64 + 3.0 * skeletons.len() as f64 + 0.05 * *bytes as f64;
    let header = Draft::of(Codec::Fields, work).uint(*bytes as u64).uint(fields.len() as u64);
    let field =
        |draft: Draft, field: &ByteList| draft.uint(field.len() as u64).then(text_child(field));
    fields.iter().fold(header.then(text_child(skeletons)), field)
}

/// For each field, the places of the variables that the values at `rows` take.
fn variables_of(skeletons: &ByteList, rows: &[u32]) -> Vec<Vec<u32>> {
    let (data, offsets) = (skeletons.data(), skeletons.offsets());
    let (mut places, mut passed) = (vec![Vec::new(); 256], [0; 256]);
    let mut marks = places_of(MARK, data).peekable();
    for row in rows.iter().map(|&row| row as usize) {
        while let Some(at) = marks.next_if(|&at| at < offsets[row + 1] as usize) {
            let piece = usize::from(piece_at(data, at));
            if at >= offsets[row] as usize {
                places[piece].push(passed[piece]);
            }
            passed[piece] += 1;
        }
    }
    places.split_off(1 + RECENT)
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let (bytes, count) = (input.count(MAX_STREAM_BYTES)?, input.count(MOST_FIELDS)?);
    let mut skeletons = input.text(len)?;
    let (mut fields, mut marks_left) = (Vec::with_capacity(count), skeletons.data().len() / 2);
    let wanted = rows.map(|rows| variables_of(&skeletons, rows));
    for field in 0..count {
        let variables = input.count(marks_left)?;
        marks_left -= variables;
        fields.push(match &wanted {
            None => input.text(variables)?,
            Some(wanted) => input.text_rows(variables, &wanted[field])?,
        });
        ensure(parts_bytes(&skeletons, &fields) <= MAX_STREAM_BYTES, "fields are impossibly long")?;
    }
    let plausible = bytes >> MOST_RATIO_LOG <= parts_bytes(&skeletons, &fields);
    ensure(plausible || rows.is_some(), "fields make impossibly long text")?;
    if let Some(rows) = rows {
        skeletons = skeletons.take(rows.iter().map(|&row| row as usize));
    }
    let expected = if rows.is_some() { 0 } else { bytes };

    let mut unread: Vec<_> = fields.iter().map(|it| (it.data(), it.offsets().windows(2))).collect();
    // The variables that were taken last, each with the index of its value.
    let (mut recent, mut taken) = ([(usize::MAX, &[][..], 0, 0); RECENT], RECENT);
    let values = fill_marks(&skeletons, MARK, (expected, bytes), |value, piece, out| {
        let back = match usize::from(piece).checked_sub(1 + RECENT) {
            None => usize::from(piece),
            Some(field) => {
                let (data, spans) = unread.get_mut(field)?;
                let span = spans.next()?;
                recent[taken % RECENT] = (value, data, span[0] as usize, span[1] as usize);
                taken += 1;
                1
            }
        };
        let (owner, data, start, end) = recent[(taken - back) % RECENT];
        (owner == value).then(|| append(out, data, start..end))
    })?;
    let used_up =
        values.data().len() >= expected && unread.iter().all(|(_, spans)| spans.len() == 0);
    ensure(used_up, "fields don't add up to their text")?;
    Ok(values)
}

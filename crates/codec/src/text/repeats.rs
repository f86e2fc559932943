//! Text whose values recur: each different value once, and for each row which one it has.

use crate::draft::{Child, TextChild};
use crate::{ByteList, Codec, Cursor, Draft, Error, Interner, MAX_STREAM_BYTES, Result, ensure};

/// What a row stores, if not the number of an earlier value.
const NEW: i64 = 0;
const AS_BEFORE: i64 = 1;
const EARLIER: i64 = 2;

/// The search ends if, of this many values, fewer than one in [`RARE`] have occurred before.
const PATIENCE: usize = 4096;
const RARE: usize = 50;

/// The different values in the order of their first rows, and each row's place among them.
pub struct Recurrences {
    known: Interner,
    ids: Vec<u32>,
}

impl Recurrences {
    /// `None` if values seldom recur, unless told to `insist`.
    pub fn of(values: &ByteList, insist: bool) -> Option<Recurrences> {
        let (mut known, mut ids) = (Interner::default(), Vec::with_capacity(values.len()));
        for span in values.offsets().windows(2) {
            ids.push(known.id(values.data(), span[0] as usize..span[1] as usize, false));
            let judged = ids.len() == PATIENCE.min(values.len()) && !insist;
            if judged && RARE * (ids.len() - known.values().len()) < ids.len() {
                return None;
            }
        }
        Some(Recurrences { known, ids })
    }

    pub fn different(&self) -> &ByteList {
        self.known.values()
    }

    /// What each row stores. An earlier value is counted from the first, or else from the newest.
    fn picks(&self, from_newest: bool) -> Vec<i64> {
        let (mut count, mut before) = (0, u32::MAX);
        let pick = |&id: &u32| {
            if std::mem::replace(&mut before, id) == id {
                AS_BEFORE
            } else if id == count {
                count += 1;
                NEW
            } else {
                EARLIER + i64::from(if from_newest { count - 1 - id } else { id })
            }
        };
        self.ids.iter().map(pick).collect()
    }
}

pub fn draft(found: &Recurrences, bytes: usize, child: Child, text_child: TextChild) -> Draft {
    // Some values are common throughout, and others recur only near their first row.
    let [from_first, from_newest] = [false, true].map(|newest| child(found.picks(newest)));
    let newest = from_newest.size() < from_first.size();
    Draft::of(Codec::Repeats, 4.0 * found.ids.len() as f64 + 0.05 * bytes as f64)
        .uint(newest.into())
        .then(if newest { from_newest } else { from_first })
        .then(text_child(found.different()))
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let from_newest = input.count(1)? == 1;
    let mut ids = input.ints(len)?;
    let (mut count, mut id, mut unknown) = (0i64, -1, false);
    for pick in &mut ids {
        let earlier = pick.wrapping_sub(EARLIER);
        let earlier = if from_newest { (count - 1).wrapping_sub(earlier) } else { earlier };
        id = std::hint::select_unpredictable(*pick == AS_BEFORE, id, earlier);
        id = std::hint::select_unpredictable(*pick == NEW, count, id);
        count += i64::from(*pick == NEW);
        unknown |= id as u64 >= count as u64;
        *pick = id;
    }
    ensure(!unknown, "a row repeats a value that has not occurred")?;
    let different = match rows {
        None => input.text(count as usize)?,
        Some(rows) => {
            ids = rows.iter().map(|&row| ids[row as usize]).collect();
            let mut needed: Vec<u32> = ids.iter().map(|&id| id as u32).collect();
            needed.sort_unstable();
            needed.dedup();
            ids.iter_mut().for_each(|id| *id = needed.partition_point(|&n| n < *id as u32) as i64);
            input.text_rows(count as usize, &needed)?
        }
    };
    let ids = ids.iter().map(|&id| id as usize);
    let too_long = Error::Invalid("a page's text is impossibly long");
    different.take_within(ids, MAX_STREAM_BYTES).ok_or(too_long)
}

//! Values with their groups and counts: what extremes, percentiles, modes and distinct counts
//! are taken from. Unlike codes, they mean the same in every segment.

use std::ops::Range;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use colfold_codec::{ByteList, Lane, math};
use colfold_format::Within;
use colfold_format::types::{Domain, Flat, Kind, LeafArray};

use super::bracket::{self, Counted, Trimmed};
use super::ranks;
use crate::Result;

pub fn to_array(values: Flat, data_type: &DataType) -> Result<ArrayRef> {
    values.into_array(data_type).within(|| "aggregated values".into())
}

/// For each group that has values, the index of its least and of its greatest.
pub type Extremes = Vec<Option<(u32, u32)>>;

/// Some entries. None of the values is null.
pub struct TallyPiece {
    pub groups: Lane<u32>,
    pub values: Flat,
    /// `None` if every entry counts once.
    pub counts: Option<Vec<u64>>,
}

#[derive(Default)]
pub struct Tally {
    pieces: Vec<TallyPiece>,
    bytes: usize,
    compacted_bytes: usize,
    /// Whether it is one piece, with a group for each entry, and these ascend.
    is_by_group: bool,
}

/// All entries of a tally, ordered by group. Values are *keys*: numbers, or places in `texts`.
pub struct TallyEntries {
    /// Where each group's entries start, and where the last one's end.
    pub starts: Vec<usize>,
    pub keys: Vec<i64>,
    pub counts: Option<Vec<u64>>,
    pub trimmed: Trimmed,
    texts: Option<ByteList>,
    domain: Domain,
}

impl Tally {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn push(&mut self, piece: TallyPiece) {
        let text =
            if let Flat::Text { values, .. } = &piece.values { values.data().len() } else { 0 };
        let counts = piece.counts.as_ref().map_or(0, Vec::len);
        self.bytes += 8 * (piece.values.len() + counts) + size_of_val(piece.groups.values()) + text;
        self.pieces.push(piece);
        self.is_by_group = false;
    }

    /// Whether it has entries, and all their values are byte strings.
    pub fn is_of_text(&self) -> bool {
        let is_text = |piece: &TallyPiece| matches!(piece.values, Flat::Text { .. });
        !self.pieces.is_empty() && self.pieces.iter().all(is_text)
    }

    pub fn pieces(&self) -> &[TallyPiece] {
        &self.pieces
    }

    /// Where the entries of each of `count` groups start once they are sorted, and where all end.
    fn starts(&self, count: usize) -> Vec<usize> {
        let mut starts = vec![0; count + 1];
        for piece in &self.pieces {
            piece
                .groups
                .for_each_run(|group, entries| starts[group as usize + 1] += entries as usize);
        }
        (0..count).for_each(|group| starts[group + 1] += starts[group]);
        starts
    }

    /// The count of each entry, unless all count once.
    fn counts(&self) -> Option<Vec<u64>> {
        self.pieces.iter().any(|piece| piece.counts.is_some()).then(|| {
            let each = |piece: &TallyPiece| {
                piece.counts.clone().unwrap_or_else(|| vec![1; piece.groups.len()])
            };
            self.pieces.iter().flat_map(each).collect()
        })
    }

    /// Must come before [`Tally::slice`].
    pub fn sort_by_group(&mut self, data_type: &DataType, count: usize) -> Result<()> {
        if self.is_by_group || self.pieces.is_empty() {
            return Ok(());
        }
        let (values, starts) = (self.take_values(data_type)?, self.starts(count));
        let indices = self.by_group(&starts, &Vec::from_iter(0..values.len() as u32));
        let counts = self.counts().map(|counts| self.by_group(&starts, &counts));
        self.replace(TallyPiece {
            groups: groups_of(&starts),
            values: values.take(&indices),
            counts,
        });
        self.is_by_group = true;
        Ok(())
    }

    /// The entries of some groups, which are numbered from 0.
    pub fn slice(&self, groups: &Range<usize>) -> Tally {
        let mut sliced = Tally::default();
        for TallyPiece { groups: all, values, counts } in &self.pieces {
            let start = |group| all.values().partition_point(|&own| (own as usize) < group);
            let entries = start(groups.start)..start(groups.end);
            let own = all.values()[entries.clone()].iter().map(|own| own - groups.start as u32);
            sliced.push(TallyPiece {
                groups: Lane::Flat(own.collect()),
                values: values.take(&Vec::from_iter(entries.start as u32..entries.end as u32)),
                counts: counts.as_ref().map(|counts| counts[entries].to_vec()),
            });
            sliced.is_by_group = true;
        }
        sliced
    }

    /// Whether it has grown by enough since it was last compacted for that to pay again.
    pub fn has_grown_by(&self, bytes: usize) -> bool {
        self.bytes > 2 * self.compacted_bytes + bytes
    }

    /// Takes the entries of `other`, each in the group that `numbers` gives it.
    pub fn merge(&mut self, other: Tally, numbers: &[u32]) {
        for mut piece in other.pieces {
            piece
                .groups
                .values_mut()
                .iter_mut()
                .for_each(|group| *group = numbers[*group as usize]);
            self.push(piece);
        }
    }

    fn replace(&mut self, piece: TallyPiece) {
        *self = Tally::default();
        self.push(piece);
        self.compacted_bytes = self.bytes;
    }

    /// Takes the values out of all pieces, and gives them end to end in one domain.
    fn take_values(&mut self, data_type: &DataType) -> Result<Flat> {
        let empty = |domain| Flat::Ints { values: Vec::new(), domain, null: None };
        let total: usize = self.pieces.iter().map(|piece| piece.values.len()).sum();
        let all: Vec<Flat> = self
            .pieces
            .iter_mut()
            .map(|p| std::mem::replace(&mut p.values, empty(Domain::Native)))
            .collect();
        match all.first() {
            Some(&Flat::Ints { domain, .. }) if all.iter().all(|flat| flat.domain() == domain) => {
                let mut values = Vec::new();
                for flat in all {
                    match flat {
                        Flat::Ints { values: only, .. } if only.len() == total => values = only,
                        Flat::Ints { values: more, .. } => {
                            values.reserve_exact(total - values.len());
                            values.extend(more);
                        }
                        Flat::Text { .. } => {}
                    }
                }
                Ok(Flat::Ints { values, domain, null: None })
            }
            _ => {
                let arrays =
                    all.into_iter().map(|flat| flat.into_array(data_type).map(LeafArray::of));
                let arrays = arrays
                    .collect::<colfold_codec::Result<Vec<_>>>()
                    .within(|| "aggregated values".into())?;
                Ok(Flat::of(Kind::of(data_type), &arrays))
            }
        }
    }

    /// The values, and the extremes among them of `count` groups.
    pub fn extremes(mut self, data_type: &DataType, count: usize) -> Result<(Flat, Extremes)> {
        let values = self.take_values(data_type)?;
        let mut extremes = vec![None; count];
        let groups = self.pieces.into_iter().flat_map(|piece| piece.groups.into_flat());
        for (index, group) in (0u32..).zip(groups) {
            let (min, max) = extremes[group as usize].get_or_insert((index, index));
            if values.compare(index as usize, *min as usize).is_lt() {
                *min = index;
            } else if values.compare(index as usize, *max as usize).is_gt() {
                *max = index;
            }
        }
        Ok((values, extremes))
    }

    /// Drops all but each group's least and greatest value.
    pub fn keep_extremes(&mut self, data_type: &DataType, count: usize) -> Result<()> {
        let (values, extremes) = std::mem::take(self).extremes(data_type, count)?;
        let pairs = (0u32..)
            .zip(extremes)
            .filter_map(|(group, found)| found.map(|(min, max)| [(group, min), (group, max)]));
        let (groups, indices): (Vec<u32>, Vec<u32>) = pairs.flatten().unzip();
        self.replace(TallyPiece {
            groups: Lane::Flat(groups),
            values: values.take(&indices),
            counts: None,
        });
        Ok(())
    }

    /// For a tally of one group: drops the values that lie far from these percentiles, if there
    /// are enough numbers for that to pay.
    pub fn trim(&mut self, shares: &[f64]) -> Option<Trimmed> {
        let domain = self.pieces.first()?.values.domain();
        let numbers = self.pieces.iter().map(|piece| match &piece.values {
            Flat::Ints { values, domain: own, .. } if *own == domain => {
                Some(Counted { values, counts: piece.counts.as_deref() })
            }
            _ => None,
        });
        let (values, counts, trimmed) =
            bracket::trim(&numbers.collect::<Option<Vec<_>>>()?, shares)?;
        self.replace(TallyPiece {
            groups: Lane::constant(0, values.len()),
            values: Flat::Ints { values, domain, null: None },
            counts,
        });
        Some(trimmed)
    }

    /// Makes one entry of those with the same group and value.
    pub fn merge_equal(&mut self, data_type: &DataType, count: usize) -> Result<()> {
        let mut entries = std::mem::take(self).into_entries(data_type, count, false)?;
        entries.merge_equal();
        let (keys, counts) = (std::mem::take(&mut entries.keys), entries.counts.take());
        self.replace(TallyPiece {
            groups: groups_of(&entries.starts),
            values: entries.values_of(keys),
            counts,
        });
        self.is_by_group = true;
        Ok(())
    }

    /// Unless they must be `ordered`, the keys of text only tell values apart.
    pub fn into_entries(
        mut self,
        data_type: &DataType,
        count: usize,
        ordered: bool,
    ) -> Result<TallyEntries> {
        let values = self.take_values(data_type)?;
        let domain = values.domain();
        let (mut keys, texts) = match values {
            Flat::Ints { values, .. } => (values, None),
            Flat::Text { values, .. } => {
                let (places, examples) = ranks::of_text(&values, ordered);
                (
                    places.into_iter().map(i64::from).collect(),
                    Some(values.take(examples.iter().map(|&i| i as usize))),
                )
            }
        };
        if let Some(float) = Kind::of(data_type).ordinals_in(domain) {
            keys.iter_mut().for_each(|key| *key = float.canonical(*key));
        }
        let (mut counts, starts) = (self.counts(), self.starts(count));
        if count > 1 {
            keys = self.by_group(&starts, &keys);
            counts = counts.map(|counts| self.by_group(&starts, &counts));
        }
        Ok(TallyEntries { starts, keys, counts, trimmed: Trimmed::default(), texts, domain })
    }

    fn by_group<T: Copy + Default>(&self, starts: &[usize], items: &[T]) -> Vec<T> {
        let (mut cursors, mut grouped) = (starts.to_vec(), vec![T::default(); items.len()]);
        let mut rest = items;
        for piece in &self.pieces {
            for (&group, &item) in piece.groups.flat().iter().zip(rest) {
                grouped[cursors[group as usize]] = item;
                cursors[group as usize] += 1;
            }
            rest = &rest[piece.groups.len()..];
        }
        grouped
    }
}

/// The group of each entry, where those of each start at these places.
fn groups_of(starts: &[usize]) -> Lane<u32> {
    let spans = starts.windows(2).zip(0u32..);
    Lane::Flat(
        spans.flat_map(|(span, group)| std::iter::repeat_n(group, span[1] - span[0])).collect(),
    )
}

impl TallyEntries {
    /// The number of different keys in each group.
    pub fn distinct(&mut self) -> Vec<u64> {
        let ((min, max), keys) = (math::min_max(&self.keys), &mut self.keys);
        let spans = self.starts.windows(2).map(|span| span[0]..span[1]);
        if max.abs_diff(min) >= ranks::BITS_FOR_EACH_VALUE * keys.len() as u64 {
            let by_sorting = |span: Range<usize>| {
                ranks::sort(&mut keys[span.clone()]);
                keys[span].chunk_by(|a, b| a == b).count() as u64
            };
            return spans.map(by_sorting).collect();
        }
        let mut seen = vec![0u64; max.abs_diff(min) as usize / 64 + 1];
        let by_marking = |span: Range<usize>| {
            let (offsets, mut count) = (keys[span].iter().map(|key| (key - min) as usize), 0);
            for offset in offsets.clone() {
                let word = &mut seen[offset / 64];
                count += !*word >> (offset % 64) & 1;
                *word |= 1 << (offset % 64);
            }
            offsets.for_each(|offset| seen[offset / 64] = 0);
            count
        };
        spans.map(by_marking).collect()
    }

    /// The values that keys stand for.
    pub fn values_of(&self, keys: Vec<i64>) -> Flat {
        match &self.texts {
            Some(texts) => {
                Flat::Text { values: texts.take(keys.iter().map(|&key| key as usize)), nulls: None }
            }
            None => Flat::Ints { values: keys, domain: self.domain, null: None },
        }
    }

    /// Sorts each group's keys, and leaves each once with its count.
    pub fn merge_equal(&mut self) {
        let (mut keys, mut counts, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        let mut pairs = Vec::new();
        for span in self.starts.windows(2).map(|span| span[0]..span[1]) {
            let mut keep = |key: i64, count: u64| {
                keys.push(key);
                counts.push(count);
            };
            if let Some(known) = &self.counts {
                pairs.clear();
                pairs.extend(
                    self.keys[span.clone()].iter().copied().zip(known[span].iter().copied()),
                );
                ranks::sort(&mut pairs);
                pairs
                    .chunk_by(|a, b| a.0 == b.0)
                    .for_each(|equal| keep(equal[0].0, equal.iter().map(|pair| pair.1).sum()));
            } else {
                ranks::sort(&mut self.keys[span.clone()]);
                self.keys[span]
                    .chunk_by(|a, b| a == b)
                    .for_each(|equal| keep(equal[0], equal.len() as u64));
            }
            starts.push(keys.len());
        }
        (self.keys, self.counts, self.starts) = (keys, Some(counts), starts);
    }
}

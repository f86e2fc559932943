//! Reads a stream of integers a stretch at a time.
//!
//! A page of 65,536 values fills a core's second-level cache, so decoding it codec by codec would
//! fetch each value from afar several times. Instead each codec pulls a short stretch from its
//! children and works on it in place. What nobody asks for is skipped where the codec allows.

use crate::{Lane, Result, ensure};

/// The values that are decoded at a time. They and a coder's table fit the first-level cache.
pub const STRETCH: usize = 1024;

/// Whether places are so far apart that a codec which can find any value should find each alone.
pub fn are_sparse(places: &[u32]) -> bool {
    /// Finding one value takes about as long as unpacking this many.
    const PICK_COST: usize = 12;
    places
        .last()
        .is_some_and(|last| PICK_COST * places.len() <= (last - places[0]) as usize + PICK_COST)
}

/// The decoding side of one codec, in one stream.
pub trait IntDecoder {
    /// It decodes whole groups of this many values, but for the stream's last. At most [`STRETCH`].
    fn grain(&self) -> usize {
        1
    }

    /// Fills `out`, which is not empty, with the values from `start`. They are whole groups, at
    /// most a [`STRETCH`], and lie in the stream after all that were asked for before.
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()>;

    /// The values at these places, if it is quicker to find each than to decode those between. They
    /// never fall, and lie in the stream after all that were asked for before.
    fn pick(&mut self, _places: &[u32]) -> Result<Option<Vec<i64>>> {
        Ok(None)
    }

    /// The number of runs, if [`IntDecoder::whole`] gives runs.
    fn runs(&self) -> Option<usize> {
        None
    }

    /// All the values, if it has them at hand or in runs. Nothing may have been decoded yet.
    fn whole(&mut self) -> Result<Option<Lane<i64>>> {
        Ok(None)
    }
}

/// For a codec that can only decode all its values at once.
impl IntDecoder for Vec<i64> {
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        out.copy_from_slice(&self[start..start + out.len()]);
        Ok(())
    }

    fn pick(&mut self, places: &[u32]) -> Result<Option<Vec<i64>>> {
        Ok(Some(places.iter().map(|&place| self[place as usize]).collect()))
    }

    fn whole(&mut self) -> Result<Option<Lane<i64>>> {
        Ok(Some(Lane::Flat(std::mem::take(self))))
    }
}

/// A stream of integers that is read forwards. [`Cursor::int_reader`](crate::Cursor::int_reader)
/// opens one.
pub struct IntReader<'a> {
    decoder: Box<dyn IntDecoder + 'a>,
    len: usize,
    /// The first value that may still be asked for.
    next: usize,
    /// The last group of which only a part was asked for, and where it starts.
    group: Vec<i64>,
    group_start: usize,
}

impl<'a> IntReader<'a> {
    pub(super) fn new(decoder: impl IntDecoder + 'a, len: usize) -> Self {
        IntReader { decoder: Box::new(decoder), len, next: 0, group: Vec::new(), group_start: 0 }
    }

    /// Whether [`IntReader::take_lane`] gives runs.
    pub fn has_runs(&self) -> bool {
        self.decoder.runs().is_some()
    }

    /// Whether it is one run.
    pub fn is_constant(&self) -> bool {
        self.decoder.runs() == Some(1)
    }

    pub(super) fn runs(&self) -> Option<usize> {
        self.decoder.runs()
    }

    /// Fills `out` with the values from `start`. It fails if they are not all in the stream, or
    /// if an earlier call has passed `start`.
    pub fn read(&mut self, mut start: usize, mut out: &mut [i64]) -> Result<()> {
        let within = self.next <= start && start <= self.len && out.len() <= self.len - start;
        ensure(within, "values lie outside their stream")?;
        self.next = start + out.len();
        let grain = self.decoder.grain();
        while !out.is_empty() {
            let staged = self.group.get(start.wrapping_sub(self.group_start)..).unwrap_or_default();
            let mut count = staged.len().min(out.len());
            if count > 0 {
                out[..count].copy_from_slice(&staged[..count]);
            } else if start.is_multiple_of(grain) && out.len() >= grain.min(self.len - start) {
                count = out.len().min(STRETCH);
                if start + count < self.len {
                    count -= count % grain;
                }
                self.decoder.decode(start, &mut out[..count])?;
            } else {
                self.group_start = start - start % grain;
                self.group.resize(grain.min(self.len - self.group_start), 0);
                self.decoder.decode(self.group_start, &mut self.group)?;
            }
            (start, out) = (start + count, &mut out[count..]);
        }
        Ok(())
    }

    /// The values at these places, which never fall.
    pub fn pick(&mut self, places: &[u32]) -> Result<Vec<i64>> {
        /// Decoding this many values that aren't wanted takes about as long as starting anew.
        const GAP: u32 = 128;
        let (Some(&first), Some(&last)) = (places.first(), places.last()) else {
            return Ok(Vec::new());
        };
        let within = self.next <= first as usize && (last as usize) < self.len;
        ensure(within && places.is_sorted(), "values lie outside their stream")?;
        if let Some(picked) = self.decoder.pick(places)? {
            self.next = last as usize + 1;
            return Ok(picked);
        }
        let (mut picked, mut rest) = (Vec::with_capacity(places.len()), places);
        let mut room = vec![0; STRETCH.min((last - first) as usize + 1)];
        while let Some(&first) = rest.first() {
            let within = &rest[..rest.partition_point(|&place| place - first < STRETCH as u32)];
            let close = match within.len() {
                dense if dense * GAP as usize >= 2 * STRETCH => dense,
                _ => 1 + within.windows(2).take_while(|pair| pair[1] - pair[0] <= GAP).count(),
            };
            let near;
            (near, rest) = rest.split_at(close);
            let stretch = &mut room[..(near[close - 1] - first) as usize + 1];
            self.read(first as usize, stretch)?;
            picked.extend(near.iter().map(|&place| stretch[(place - first) as usize]));
        }
        Ok(picked)
    }

    /// Calls `visit` with each stretch of the stream in turn, and where it starts.
    pub fn for_each_stretch(
        &mut self,
        mut visit: impl FnMut(usize, &mut [i64]) -> Result<()>,
    ) -> Result<()> {
        let (len, step) = (self.len, self.step());
        let mut stretch = vec![0; step.min(len)];
        (0..len).step_by(step).try_for_each(|start| {
            let stretch = &mut stretch[..step.min(len - start)];
            self.read(start, stretch)?;
            visit(start, stretch)
        })
    }

    /// All the values. `adjust` gets each stretch and where it starts, while it is in the cache.
    pub fn collect(
        &mut self,
        adjust: impl FnMut(usize, &mut [i64]) -> Result<()>,
    ) -> Result<Vec<i64>> {
        let mut values = Vec::with_capacity(self.len);
        self.append_to(&mut values, adjust).map(|()| values)
    }

    /// Like [`IntReader::collect`], after the values that are there.
    pub fn append_to(
        &mut self,
        values: &mut Vec<i64>,
        mut adjust: impl FnMut(usize, &mut [i64]) -> Result<()>,
    ) -> Result<()> {
        let (origin, step) = (values.len(), self.step());
        for start in (0..self.len).step_by(step) {
            values.resize(origin + self.len.min(start + step), 0);
            self.read(start, &mut values[origin + start..])?;
            adjust(start, &mut values[origin + start..])?;
        }
        Ok(())
    }

    /// All the values, with runs left as runs. None may have been read yet.
    pub fn take_lane(&mut self) -> Result<Lane<i64>> {
        ensure(self.next == 0, "values lie outside their stream")?;
        let lane = match self.decoder.whole()? {
            Some(lane) => lane,
            None => Lane::Flat(self.collect(|_, _| Ok(()))?),
        };
        self.next = self.len;
        Ok(lane)
    }

    /// The most whole groups that a stretch holds.
    fn step(&self) -> usize {
        STRETCH - STRETCH % self.decoder.grain()
    }
}

//! Byte strings stored end to end.

use crate::short_copy::{SHORT_COPY, append};
use crate::{MAX_STREAM_BYTES, Result, ensure, math};

/// A list of byte strings in one buffer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ByteList {
    /// Starts at zero, never falls, and ends at the length of `data`.
    offsets: Vec<i64>,
    data: Vec<u8>,
}

impl Default for ByteList {
    fn default() -> Self {
        Self::with_capacity(0, 0)
    }
}

impl ByteList {
    /// An empty list with room for this many values and bytes.
    pub fn with_capacity(values: usize, bytes: usize) -> Self {
        let mut offsets = Vec::with_capacity(values + 1);
        offsets.push(0);
        ByteList { offsets, data: Vec::with_capacity(bytes) }
    }

    /// Joins offsets and data; the offsets start at zero, never fall and end with the data.
    pub(crate) fn from_parts(offsets: Vec<i64>, data: Vec<u8>) -> Result<Self> {
        ensure(offsets.last() == Some(&(data.len() as i64)), "text and its lengths disagree")?;
        Ok(ByteList { offsets, data })
    }

    /// The offsets that belong to untrusted lengths.
    pub(crate) fn offsets_of(lengths: &[i64]) -> Result<Vec<i64>> {
        ensure(math::all_below(lengths, MAX_STREAM_BYTES + 1), "a value's length is impossible")?;
        let mut offsets = Vec::with_capacity(lengths.len() + 1);
        let mut end = 0;
        offsets.push(end);
        offsets.extend(lengths.iter().map(|length| {
            end += length;
            end
        }));
        ensure(end as usize <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
        Ok(offsets)
    }

    /// The offsets and the data.
    pub fn into_parts(self) -> (Vec<i64>, Vec<u8>) {
        (self.offsets, self.data)
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All the values, end to end.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// Where each value starts, and where the last ends.
    pub fn offsets(&self) -> &[i64] {
        &self.offsets
    }

    /// The value at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.data[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    /// The values in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.offsets.windows(2).map(|pair| &self.data[pair[0] as usize..pair[1] as usize])
    }

    /// The length of each value.
    pub fn lengths(&self) -> Vec<i64> {
        self.offsets.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    /// Appends a value.
    #[inline]
    pub fn push(&mut self, value: &[u8]) {
        self.data.extend_from_slice(value);
        self.offsets.push(self.data.len() as i64);
    }

    /// Appends the values that lie end to end in `data` and end at `ends`.
    pub fn extend_joined(&mut self, data: &[u8], ends: impl Iterator<Item = i64>) {
        let start = self.data.len() as i64;
        self.offsets.extend(ends.map(|end| start + end));
        self.data.extend_from_slice(data);
        debug_assert_eq!(self.offsets.last(), Some(&(self.data.len() as i64)));
    }

    /// Appends a stretch of another list.
    pub fn extend_from(&mut self, other: &ByteList, range: std::ops::Range<usize>) {
        let (start, end) = (other.offsets[range.start], other.offsets[range.end]);
        let ends = other.offsets[range.start + 1..=range.end].iter().map(|end| end - start);
        self.extend_joined(&other.data[start as usize..end as usize], ends);
    }

    /// A copy of a stretch.
    pub fn slice(&self, range: std::ops::Range<usize>) -> ByteList {
        let mut slice = ByteList::default();
        slice.extend_from(self, range);
        slice
    }

    /// The same values, with an empty one put in wherever `present` is false.
    ///
    /// # Panics
    /// Unless `present` is true once for each value.
    pub fn spread(self, present: impl Iterator<Item = bool>) -> ByteList {
        let mut passed = 0;
        let end = |present| {
            passed += usize::from(present);
            self.offsets[passed]
        };
        let offsets = [false].into_iter().chain(present).map(end).collect();
        assert_eq!(passed, self.len());
        ByteList { offsets, data: self.data }
    }

    /// The values at these indices.
    pub fn take(&self, indices: impl ExactSizeIterator<Item = usize> + Clone) -> ByteList {
        self.take_within(indices, usize::MAX).expect("any length is allowed")
    }

    /// The values at these indices, unless they take more than `most` bytes.
    pub(crate) fn take_within(
        &self,
        indices: impl ExactSizeIterator<Item = usize> + Clone,
        most: usize,
    ) -> Option<ByteList> {
        let mut taken = Self::with_capacity(indices.len(), 0);
        let mut end = 0;
        taken.offsets.extend(indices.clone().map(|index| {
            end += self.offsets[index + 1] - self.offsets[index];
            end
        }));
        taken.data.reserve_exact(Some(end as usize).filter(|&end| end <= most)? + SHORT_COPY);
        for index in indices {
            let span = self.offsets[index] as usize..self.offsets[index + 1] as usize;
            append(&mut taken.data, &self.data, span);
        }
        Some(taken)
    }

    /// The number of leading values that satisfy `holds`, in a list where they all come first.
    pub fn partition_point(&self, holds: impl Fn(&[u8]) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if holds(self.get(middle)) { low = middle + 1 } else { high = middle }
        }
        low
    }
}

impl<T: AsRef<[u8]>> FromIterator<T> for ByteList {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut list = ByteList::default();
        values.into_iter().for_each(|value| list.push(value.as_ref()));
        list
    }
}

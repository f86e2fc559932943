//! Patterns of plain text with `%` between, matched on the bytes of many values at once.

use arrow::buffer::BooleanBuffer;
use memchr::memmem::Finder;

#[derive(Clone)]
pub struct Substrings {
    prefix: Vec<u8>,
    /// None is empty.
    inner: Vec<Finder<'static>>,
    /// `None` if there is no `%`, so that the prefix must be the whole value.
    suffix: Option<Vec<u8>>,
}

impl Substrings {
    /// The pattern that has a `%` at each of these places in `text`, which don't fall.
    pub fn new(text: &[u8], places: impl Iterator<Item = usize>) -> Substrings {
        let edges: Vec<usize> = [0].into_iter().chain(places).chain([text.len()]).collect();
        let mut pieces = edges.windows(2).map(|ends| &text[ends[0]..ends[1]]);
        let prefix = pieces.next().unwrap_or_default().to_vec();
        let suffix = pieces.next_back().map(<[u8]>::to_vec);
        let inner = pieces.filter(|piece| !piece.is_empty());
        let inner = inner.map(|piece| Finder::new(piece).into_owned()).collect();
        Substrings { prefix, inner, suffix }
    }

    fn matches(&self, value: &[u8]) -> bool {
        let Some(suffix) = &self.suffix else { return value == self.prefix };
        // Most values differ in their outermost byte, which is quicker to compare than a slice.
        let rest = match &self.prefix[..] {
            [] => Some(value),
            prefix if value.first() == prefix.first() => value.strip_prefix(prefix),
            _ => None,
        };
        let middle = rest.and_then(|rest| match &suffix[..] {
            [] => Some(rest),
            suffix if rest.last() == suffix.last() => rest.strip_suffix(suffix),
            _ => None,
        });
        middle.is_some_and(|middle| {
            let end = |at: usize, piece: &Finder| {
                Some(at + piece.find(&middle[at..])? + piece.needle().len())
            };
            self.inner.iter().try_fold(0, end).is_some()
        })
    }

    /// Whether each value matches. They lie end to end in `data`, between `offsets`.
    pub fn search(&self, data: &[u8], offsets: &[i64]) -> BooleanBuffer {
        let (len, start) = (offsets.len() - 1, |row: usize| offsets[row] as usize);
        let value = |row: usize| &data[start(row)..start(row + 1)];
        let Some(longest) = self.inner.iter().max_by_key(|piece| piece.needle().len()) else {
            return BooleanBuffer::collect_bool(len, |row| self.matches(value(row)));
        };
        let is_alone = self.inner.len() == 1
            && self.prefix.is_empty()
            && self.suffix.as_ref().is_some_and(Vec::is_empty);
        let (mut words, mut row) = (vec![0u64; len.div_ceil(64)], 0);
        while let Some(found) = longest.find(&data[start(row)..]).map(|at| start(row) + at) {
            while start(row + 1) <= found {
                row += 1;
            }
            let is_within = found + longest.needle().len() <= start(row + 1);
            let passes = is_within && (is_alone || self.matches(value(row)));
            words[row / 64] |= u64::from(passes) << (row % 64);
            row += 1;
        }
        BooleanBuffer::new(words.into(), 0, len)
    }
}

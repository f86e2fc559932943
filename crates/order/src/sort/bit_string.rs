//! Sorting on a string of bits computed from each whole row.

use rayon::prelude::*;

use super::Sorter;

/// Sorts rows by the `bits` bits that `write` emits for each. `write` may use a workspace made by
/// `workspace`, which is reused from row to row.
pub(crate) fn sort_by_bits<W>(
    rows: usize,
    bits: usize,
    workspace: impl Fn() -> W + Sync + Send,
    write: impl Fn(usize, &mut W, &mut KeyBits<'_>) + Sync + Send,
) -> Vec<u32> {
    const MIN_TASK_ROWS: usize = 1024;

    let mut sorter = Sorter::new(rows);
    if bits == 0 {
        return sorter.finish();
    }
    let word_bits = sorter.word_bits();
    let words_per_row = bits.div_ceil(word_bits as usize);
    let mut strings = vec![0; rows * words_per_row];
    strings.par_chunks_mut(words_per_row).with_min_len(MIN_TASK_ROWS).enumerate().for_each_init(
        workspace,
        |workspace, (row, words)| {
            let mut writer = KeyBits { words: words.iter_mut(), word_bits, pending: 0, held: 0 };
            write(row, workspace, &mut writer);
            writer.flush();
        },
    );
    for word in 0..words_per_row {
        if sorter.is_settled() {
            break;
        }
        sorter.refine(&|row: usize| strings[row * words_per_row + word]);
    }
    sorter.finish()
}

/// Fills the words of one row, most significant bit first.
pub(crate) struct KeyBits<'a> {
    words: std::slice::IterMut<'a, u64>,
    word_bits: u32,
    /// The `held` bits that don't yet make a whole word.
    pending: u128,
    held: u32,
}

impl KeyBits<'_> {
    /// Appends `value`, which fits in `width` bits, at most 32.
    pub fn push(&mut self, value: u32, width: u32) {
        self.pending = self.pending << width | u128::from(value);
        self.held += width;
        if self.held >= self.word_bits {
            self.held -= self.word_bits;
            let word = self.words.next().expect("no more bits than announced");
            *word = (self.pending >> self.held) as u64;
            self.pending &= (1 << self.held) - 1;
        }
    }

    fn flush(mut self) {
        if let Some(word) = self.words.next() {
            *word = (self.pending << (self.word_bits - self.held)) as u64;
        }
    }
}

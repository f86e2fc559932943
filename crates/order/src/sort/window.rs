//! Words cut from the concatenated codes of several columns.

use super::for_each_chunk;
use super::sorter::{Sorter, Word};
use crate::Codes;

/// Packing a word for every row streams through the columns, which costs about as much as
/// fetching it for one row in this many.
const STREAMING_ADVANTAGE: usize = 4;

impl Sorter {
    /// Breaks ties by `columns`, compared from first to last.
    pub fn refine_by_columns(&mut self, columns: &[Codes<'_>]) {
        let mut window = KeyWindow::default();
        let mut free = self.word_bits();
        for column in columns {
            let mut left = column.bits();
            while left > 0 {
                let width = left.min(free);
                left -= width;
                free -= width;
                window.0.push(KeyField {
                    codes: column.codes,
                    from: left,
                    mask: u32::MAX >> (u32::BITS - width),
                    to: free,
                });
                if free == 0 {
                    if !self.refine_by_window(&window) {
                        return;
                    }
                    window.0.clear();
                    free = self.word_bits();
                }
            }
        }
        if !window.0.is_empty() {
            self.refine_by_window(&window);
        }
    }

    /// Returns whether there were ties left to break.
    fn refine_by_window(&mut self, window: &KeyWindow<'_>) -> bool {
        let tied: usize = self.ties().iter().map(|group| group.len()).sum();
        if tied == 0 {
            return false;
        }
        if self.is_fresh() || window.0.len() == 1 || tied < self.rows() / STREAMING_ADVANTAGE {
            self.refine(window);
        } else {
            let mut words = vec![0; self.rows()];
            for_each_chunk(&mut words, |first_row, words| window.fill(first_row, words));
            self.refine(&|row: usize| words[row]);
        }
        true
    }
}

/// The fields that make up one word. A column may straddle two windows.
#[derive(Default)]
struct KeyWindow<'a>(Vec<KeyField<'a>>);

/// The bits `mask << from` of a column's codes, moved to bit `to` of the word.
struct KeyField<'a> {
    codes: &'a [u32],
    from: u32,
    mask: u32,
    to: u32,
}

impl KeyField<'_> {
    fn place(&self, code: u32) -> u64 {
        u64::from(code >> self.from & self.mask) << self.to
    }
}

impl Word for KeyWindow<'_> {
    fn of(&self, row: usize) -> u64 {
        self.0.iter().fold(0, |word, field| word | field.place(field.codes[row]))
    }

    fn fill(&self, first_row: usize, words: &mut [u64]) {
        // A block of words stays in the first-level cache while every field is added to it.
        const BLOCK_ROWS: usize = 2048;
        for (start, block) in (first_row..).step_by(BLOCK_ROWS).zip(words.chunks_mut(BLOCK_ROWS)) {
            block.fill(0);
            for field in &self.0 {
                for (word, &code) in block.iter_mut().zip(&field.codes[start..]) {
                    *word |= field.place(code);
                }
            }
        }
    }
}

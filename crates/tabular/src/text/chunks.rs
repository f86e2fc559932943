//! Cuts text into chunks of whole records, and works on them on all cores, in order.

use std::ops::Range;

use colfold_format::{Message, message};
use rayon::prelude::*;

use crate::error::Fault;
use crate::limits::{MAX_RECORD_BYTES, ReadBudget};
use crate::piece::{Piece, Pieces};
use crate::stored::{Window, changed};

/// Whole records of a UTF-8 file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TextChunk {
    pub offset: u64,
    pub len: usize,
    pub first_line: u64,
}

impl TextChunk {
    pub fn with_text<T>(
        &self,
        file: &Window,
        work: impl FnOnce(&str) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        work(as_text(&file.read_range(self.offset, self.len)?)?)
    }

    /// The share of the file that ends with this chunk.
    pub fn done(&self, file: &Window) -> f64 {
        (self.offset + self.len as u64) as f64 / file.len() as f64
    }
}

/// The whole file was valid when it was opened.
fn as_text(bytes: &[u8]) -> Result<&str, Fault> {
    simdutf8::basic::from_utf8(bytes).map_err(|_| changed().into())
}

/// Counts LF, CRLF and CR as one line end each.
pub(crate) fn count_lines(text: &[u8]) -> u64 {
    let lone_returns =
        memchr::memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// The length of the line that `text` starts with, and of its line end.
pub(crate) fn line_len(text: &[u8]) -> usize {
    let ending = |at: usize| at + if text[at..].starts_with(b"\r\n") { 2 } else { 1 };
    memchr::memchr2(b'\n', b'\r', text).map_or(text.len(), ending)
}

/// The offset that lies `lines` lines after `offset`, or the end of the file.
pub(crate) fn skip_lines(file: &Window, mut offset: u64, mut lines: u64) -> Result<u64, Fault> {
    while lines > 0 && offset < file.len() {
        let block = file.read_range(offset, 64 << 10)?;
        // A final CR may be half of a CRLF.
        let mut rest = block.strip_suffix(b"\r").filter(|it| !it.is_empty()).unwrap_or(&block);
        while lines > 0 && !rest.is_empty() {
            let line;
            (line, rest) = rest.split_at(line_len(rest));
            lines -= u64::from(matches!(line, [.., b'\n' | b'\r']));
            offset += line.len() as u64;
        }
    }
    Ok(offset)
}

/// How many chunks are in memory at once. The cap bounds memory on large machines.
fn wave_len() -> usize {
    (2 * rayon::current_num_threads()).min(24)
}

/// Finds chunks. Only this step is serial, since a record's start depends on all before it.
pub(crate) struct Cutter<'a, F> {
    pub file: &'a Window,
    pub range: Range<u64>,
    pub line: u64,
    pub chunk_bytes: usize,
    /// The end of the last whole record in bytes that start with a record.
    pub last_record_end: F,
    /// What to suspect when a record never ends.
    pub runaway_hint: Message,
    pub budget: &'a ReadBudget,
}

impl<F: Fn(&[u8]) -> Option<usize> + Send> Cutter<'_, F> {
    /// Runs `examine` on every chunk, and gives the results to `collect` in file order.
    pub fn scan<T: Send>(
        mut self,
        examine: impl Fn(&str, u64) -> Result<T, Fault> + Sync,
        mut collect: impl FnMut(TextChunk, T) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut wave = self.next_wave()?;
        while !wave.is_empty() {
            let work = |(chunk, bytes): (TextChunk, Vec<u8>)| {
                Ok((chunk, examine(as_text(&bytes)?, chunk.first_line)?))
            };
            let (next, results) = rayon::join(
                || self.next_wave(),
                || wave.into_par_iter().map(work).collect::<Vec<Result<_, Fault>>>(),
            );
            for result in results {
                let (chunk, found) = result?;
                collect(chunk, found)?;
            }
            wave = next?;
        }
        Ok(())
    }

    fn next_wave(&mut self) -> Result<Vec<(TextChunk, Vec<u8>)>, Fault> {
        let (mut wave, mut bytes) = (Vec::new(), 0);
        while !self.range.is_empty() && has_room(wave.len(), bytes, self.budget) {
            let (chunk, text) = self.next_chunk()?;
            bytes += chunk.len;
            wave.push((chunk, text));
        }
        Ok(wave)
    }

    fn next_chunk(&mut self) -> Result<(TextChunk, Vec<u8>), Fault> {
        let left = self.range.end - self.range.start;
        let mut want = self.chunk_bytes;
        loop {
            self.budget.proceed()?;
            let mut bytes =
                self.file.read_range(self.range.start, left.min(want as u64) as usize)?;
            let end = if bytes.len() as u64 == left {
                Some(bytes.len())
            } else {
                (self.last_record_end)(&bytes)
            };
            if let Some(len) = end {
                bytes.truncate(len);
                let chunk = TextChunk { offset: self.range.start, len, first_line: self.line };
                self.range.start += len as u64;
                self.line += count_lines(&bytes);
                return Ok((chunk, bytes));
            }
            if want >= MAX_RECORD_BYTES {
                let limit = MAX_RECORD_BYTES >> 20;
                let cause = format!("a record is longer than the limit of {limit} MiB; ");
                return Err(Fault::at(self.line, message![cause, self.runaway_hint.clone()]));
            }
            want = (want * 2).min(MAX_RECORD_BYTES);
        }
    }
}

fn has_room(chunks: usize, bytes: usize, budget: &ReadBudget) -> bool {
    chunks < wave_len() && bytes < budget.wave_bytes()
}

/// Decodes `tasks` a wave at a time, as the consumer asks for more. `arrays` gives about how many
/// bytes a task builds.
pub(crate) fn decode_in_order<T: Send + 'static>(
    tasks: Vec<(TextChunk, T)>,
    budget: ReadBudget,
    arrays: impl Fn(&T) -> usize + Send + 'static,
    decode: impl Fn(TextChunk, T) -> Result<Piece, Fault> + Send + Sync + 'static,
) -> Pieces {
    let mut tasks = tasks.into_iter();
    let waves = std::iter::from_fn(move || {
        let (mut wave, mut bytes) = (Vec::new(), 0);
        while has_room(wave.len(), bytes, &budget)
            && let Some(task) = tasks.next()
        {
            bytes += task.0.len + arrays(&task.1);
            wave.push(task);
        }
        (!wave.is_empty()).then(|| {
            wave.into_par_iter().map(|(chunk, task)| decode(chunk, task)).collect::<Vec<_>>()
        })
    });
    Box::new(waves.flatten())
}

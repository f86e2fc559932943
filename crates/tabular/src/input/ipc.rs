//! Arrow IPC, in its file and stream forms.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{Field, Schema, SchemaRef};
use arrow::ipc::reader::{FileReader, StreamReader};

use crate::error::Fault;
use crate::guard::guarded;
use crate::piece::{Piece, Pieces};
use crate::stored::Window;
use crate::types::marks::Mark;
use crate::types::nested::{convert_batch, map_leaves};
use crate::types::wide_ints;

/// An IPC file ends with its footer's length and six letters.
const TRAILER_BYTES: u64 = 10;
/// A message starts with these bytes, unless it was written before Arrow 0.15.
const CONTINUATION: [u8; 4] = [0xff; 4];

pub(super) fn read_file(file: Window) -> Result<(SchemaRef, Pieces), Fault> {
    let end = file.len().saturating_sub(TRAILER_BYTES);
    let len = length_at(&file, end)?;
    let (file, marks) = Disguised::new(file, end.saturating_sub(len), len, true)?;
    let mut reader = checked(|| Ok(FileReader::try_new(BufReader::new(file), None)?))?;
    let (schema, total, mut read) = (reader.schema(), reader.num_batches() as f64, 0.0);
    Ok(pieces(&schema, &marks, move || {
        read += 1.0;
        Ok(reader.next().transpose()?.map(|batch| Piece { batch, done: read / total }))
    }))
}

pub(super) fn read_stream(file: Window) -> Result<(SchemaRef, Pieces), Fault> {
    let start = if file.read_range(0, 4)? == CONTINUATION { 4 } else { 0 };
    let (total, len) = (file.len(), length_at(&file, start)?);
    let (file, marks) = Disguised::new(file, start + 4, len, false)?;
    let mut reader = checked(|| Ok(StreamReader::try_new(BufReader::new(file), None)?))?;
    Ok(pieces(&reader.schema(), &marks, move || {
        let batch = reader.next().transpose()?;
        let position = reader.get_mut().stream_position()?;
        if batch.is_none() && position < total {
            return Err(Fault::new(format!(
                "{} bytes follow the end of the stream",
                total - position
            )));
        }
        Ok(batch.map(|batch| Piece { batch, done: position as f64 / total as f64 }))
    }))
}

fn length_at(file: &Window, offset: u64) -> io::Result<u64> {
    Ok(file.read_range(offset, 4)?.try_into().map_or(0, u32::from_le_bytes).into())
}

fn checked<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    guarded(work).map_err(|fault| match fault.to_string().to_lowercase().contains("endian") {
        true => Fault::new("this Arrow file is big-endian, which colfold can't read"),
        false => fault.within("cannot read this Arrow file, which may be damaged or cut short"),
    })
}

/// The schema and the batches, with 128-bit integers in the leaves that have `marks`.
fn pieces(
    schema: &Schema,
    marks: &[Option<Mark>],
    mut next: impl FnMut() -> Result<Option<Piece>, Fault> + Send + 'static,
) -> (SchemaRef, Pieces) {
    let schema = map_leaves(schema, |field, leaf| match marks.get(leaf) {
        Some(Some(mark)) => mark.on(field.with_data_type(wide_ints::ANY)),
        _ => field,
    });
    let restored = Arc::clone(&schema);
    let restore = move |batch: &RecordBatch| {
        convert_batch(batch, &restored, &mut |values: &ArrayRef, to: &Field| {
            Ok(match values.as_fixed_size_binary_opt() {
                Some(bytes) if wide_ints::is_wide(to) => wide_ints::from_bytes(bytes, to),
                _ => values.clone(),
            })
        })
    };
    let pieces = std::iter::from_fn(move || checked(&mut next).transpose())
        .map(move |piece| piece.and_then(|it| Ok(Piece { batch: restore(&it.batch)?, ..it })));
    (schema, Box::new(pieces))
}

/// A file whose schema is read from a copy, in which 128-bit integers pass for bytes.
struct Disguised {
    file: Window,
    start: u64,
    schema: Vec<u8>,
}

impl Disguised {
    fn new(
        file: Window,
        start: u64,
        len: u64,
        is_footer: bool,
    ) -> io::Result<(Self, Vec<Option<Mark>>)> {
        let mut schema = file.read_range(start, len as usize)?;
        let marks = wide_ints::disguise(&mut schema, is_footer);
        Ok((Self { file, start, schema }, marks))
    }
}

impl Read for Disguised {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let position = self.file.stream_position()?;
        let len = self.file.read(buffer)?;
        let from = position.max(self.start);
        let to = (position + len as u64).min(self.start + self.schema.len() as u64);
        if from < to {
            let copy = &self.schema[(from - self.start) as usize..(to - self.start) as usize];
            buffer[(from - position) as usize..][..copy.len()].copy_from_slice(copy);
        }
        Ok(len)
    }
}

impl Seek for Disguised {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

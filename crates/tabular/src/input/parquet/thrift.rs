//! Mends Parquet footers that the `parquet` crate refuses and other readers accept.
//!
//! Dremio wrote a list of its own as field 15 of a column's metadata, where Parquet later put
//! an integer. Thrift readers are meant to skip a field of the wrong type; this one misreads it.
//! And pyarrow lets a file's metadata hold any bytes, where the crate wants text.

/// `FileMetaData.row_groups`, `RowGroup.columns`, `ColumnChunk.meta_data`, and the field.
const CLASHING_FIELD: [u64; 4] = [4, 1, 3, 15];
/// `FileMetaData.key_value_metadata`.
const KEY_VALUES: u64 = 5;
const MAX_DEPTH: usize = 16;

// Type codes of Thrift's compact protocol.
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const STRUCT: u8 = 12;

/// What mending a footer has lost.
#[derive(Default)]
pub(super) struct Mended {
    pub binary_metadata: bool,
}

/// Gives the clashing fields numbers that mean nothing, and turns metadata into text. `None` says
/// that the footer is not well formed.
pub(super) fn mend(footer: &mut [u8]) -> Option<Mended> {
    let mut walker = Walker { footer, position: 0, path: Vec::new(), mended: Mended::default() };
    walker.value(STRUCT, 0).map(|()| walker.mended)
}

struct Walker<'a> {
    footer: &'a mut [u8],
    position: usize,
    path: Vec<u64>,
    mended: Mended,
}

impl Walker<'_> {
    fn byte(&mut self) -> Option<u8> {
        let byte = *self.footer.get(self.position)?;
        self.position += 1;
        Some(byte)
    }

    fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    fn skip(&mut self, len: u64) -> Option<()> {
        let end = self.position.checked_add(len.try_into().ok()?)?;
        (end <= self.footer.len()).then(|| self.position = end)
    }

    fn value(&mut self, kind: u8, depth: usize) -> Option<()> {
        match kind {
            _ if depth > MAX_DEPTH => None,
            TRUE | FALSE | BYTE => self.skip(1),
            I16 | I32 | I64 => self.varint().map(drop),
            DOUBLE => self.skip(8),
            BINARY => self.binary(),
            LIST | SET => {
                let header = self.byte()?;
                let len = if header >> 4 == 15 { self.varint()? } else { u64::from(header >> 4) };
                (0..len).try_for_each(|_| self.value(header & 15, depth + 1))
            }
            STRUCT => self.fields(depth),
            _ => None,
        }
    }

    fn binary(&mut self) -> Option<()> {
        let len = self.varint()?;
        let mut start = self.position;
        self.skip(len)?;
        while self.path.first() == Some(&KEY_VALUES)
            && let Err(error) = str::from_utf8(&self.footer[start..self.position])
        {
            start += error.valid_up_to();
            self.footer[start] = b'?';
            self.mended.binary_metadata = true;
        }
        Some(())
    }

    fn fields(&mut self, depth: usize) -> Option<()> {
        let mut id = 0u64;
        loop {
            let (start, header) = (self.position, self.byte()?);
            let (step, kind) = (header >> 4, header & 15);
            if header == 0 {
                return Some(());
            }
            id = if step == 0 { self.varint()? >> 1 } else { id.checked_add(step.into())? };
            self.path.push(id);
            if self.path == CLASHING_FIELD && kind != I32 && step != 0 {
                // A field's number is stored as a step from the previous field's.
                self.footer[start] |= 0xf0;
            }
            // A boolean field's value is in its header.
            if !matches!(kind, TRUE | FALSE) {
                self.value(kind, depth + 1)?;
            }
            self.path.pop();
        }
    }
}

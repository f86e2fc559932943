//! Avro container files.
//!
//! `arrow-avro` takes a file that ends within a block for a shorter one, and never returns from a
//! block that has more records than it declares. So the blocks are found here, and each is decoded
//! as a file of its own, which also lets them be decoded in parallel.

use std::io::{self, BufRead, BufReader, Read};

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use arrow::datatypes::SchemaRef;
use arrow_avro::reader::{ReaderBuilder, read_header_info};
use rayon::prelude::*;

use crate::error::Fault;
use crate::guard::guarded;
use crate::piece::{Piece, Pieces};
use crate::stored::Window;

/// Blocks are decoded together until they have this many bytes, as stored.
const BATCH_BYTES: usize = 1 << 20;
const SYNC_BYTES: u64 = 16;
/// The greatest count that a block can declare, as Avro writes a long.
const ENDLESS: [u8; 10] = [0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01];

struct AvroBlock {
    records: usize,
    /// Its length, data and sync marker.
    rest: Vec<u8>,
}

struct Container {
    header: Vec<u8>,
    schema: SchemaRef,
    blocks: BufReader<Window>,
    position: u64,
    size: u64,
}

pub(super) fn read(file: Window) -> Result<(SchemaRef, Pieces), Fault> {
    let mut container = checked(|| Container::open(file))?;
    let schema = container.schema.clone();
    Ok((schema, Box::new(std::iter::from_fn(move || checked(|| container.next()).transpose()))))
}

fn checked<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    guarded(work).map_err(|fault| fault.within("cannot read this Avro file"))
}

impl Container {
    fn open(file: Window) -> Result<Container, Fault> {
        let found = read_header_info(BufReader::new(file.at(0)));
        let position = found.map_err(|cause| Fault::new(cause.to_string()))?.header_len();
        let header = file.read_range(0, position as usize)?;
        let schema = ReaderBuilder::new().build(&header[..])?.schema();
        let (blocks, size) = (BufReader::new(file.at(position)), file.len());
        Ok(Container { header, schema, blocks, position, size })
    }

    fn next(&mut self) -> Result<Option<Piece>, Fault> {
        let (mut blocks, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES && !self.blocks.fill_buf()?.is_empty() {
            let block = self.next_block()?;
            bytes += block.rest.len();
            blocks.push(block);
        }
        if blocks.is_empty() {
            return Ok(None);
        }
        let (header, schema) = (&self.header, &self.schema);
        let batches = blocks.par_iter().map(|block| guarded(|| block.decode(header, schema)));
        let batch = concat_batches(schema, &batches.collect::<Result<Vec<_>, _>>()?)?;
        Ok(Some(Piece { batch, done: self.position as f64 / self.size as f64 }))
    }

    fn next_block(&mut self) -> Result<AvroBlock, Fault> {
        let records = self.count(&mut Vec::new())? as usize;
        let mut rest = Vec::new();
        let wanted = self.count(&mut rest)? + SYNC_BYTES;
        let found = (&mut self.blocks).take(wanted).read_to_end(&mut rest)? as u64;
        self.position += found;
        if found < wanted { Err(cut_short()) } else { Ok(AvroBlock { records, rest }) }
    }

    /// Reads a long that can't be negative, and adds its bytes to `copy`.
    fn count(&mut self, copy: &mut Vec<u8>) -> Result<u64, Fault> {
        let mut zigzag = 0;
        for shift in (0..64).step_by(7) {
            let mut byte = [0];
            self.blocks.read_exact(&mut byte).map_err(|cause| match cause.kind() {
                io::ErrorKind::UnexpectedEof => cut_short(),
                _ => cause.into(),
            })?;
            self.position += 1;
            copy.push(byte[0]);
            zigzag |= u64::from(byte[0] & 0x7f) << shift;
            if byte[0] < 0x80 && zigzag % 2 == 0 {
                return Ok(zigzag / 2);
            } else if byte[0] < 0x80 {
                break;
            }
        }
        Err(Fault::new("it is damaged: a block has an impossible size"))
    }
}

impl AvroBlock {
    fn decode(&self, header: &[u8], schema: &SchemaRef) -> Result<RecordBatch, Fault> {
        // With no end to the count, whatever follows the declared records comes as a second batch.
        let file = header.chain(&ENDLESS[..]).chain(&self.rest[..]);
        let mut batches = ReaderBuilder::new().with_batch_size(self.records.max(1)).build(file)?;
        let batch = batches.next().transpose()?;
        let batch = batch.unwrap_or_else(|| RecordBatch::new_empty(schema.clone()));
        match batch.num_rows() == self.records && batches.next().is_none() {
            true => Ok(batch),
            false => Err(Fault::new("a block has another number of records than it declares")),
        }
    }
}

fn cut_short() -> Fault {
    Fault::new("it ends within a block, so it was cut short or is damaged")
}

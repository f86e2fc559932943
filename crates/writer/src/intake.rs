//! Takes batches in: checks them against the schema, and shreds them into leaves.

use arrow::array::{Array, RecordBatch};
use arrow::datatypes::{Schema, SchemaRef};
use colfold_format::types::{Kind, Leaf, LeafArray, check_type, leaves_of, shred};
use colfold_format::{limits, unknown_column};

use crate::{Codec, Error, Result, WriteOptions};

/// The leaves of a schema.
pub struct LeafSchema {
    pub schema: SchemaRef,
    /// All leaves. Their parents count from the first leaf of the table, not of their column.
    pub leaves: Vec<Leaf>,
    /// The number of each column's first leaf, then the number of leaves.
    pub first_leaves: Vec<usize>,
    /// The codec that is forced on each leaf.
    pub forced: Vec<Option<Codec>>,
    /// The leaves to index, ascending.
    pub indexed: Vec<usize>,
}

impl LeafSchema {
    pub fn new(schema: SchemaRef, options: &WriteOptions) -> Result<LeafSchema> {
        options.check_format()?;
        if schema.fields().len() > limits::COLUMNS {
            let count = schema.fields().len();
            return Err(Error::Limit(format!(
                "the table has {count} columns; the most is {}",
                limits::COLUMNS
            )));
        }
        let (mut leaves, mut first_leaves) = (Vec::new(), vec![0]);
        for field in schema.fields() {
            check_type(field)?;
            let first = leaves.len();
            let shifted =
                |leaf: Leaf| Leaf { parent: leaf.parent.map(|parent| first + parent), ..leaf };
            leaves.extend(leaves_of(field).into_iter().map(shifted));
            first_leaves.push(leaves.len());
        }
        check_metadata(&schema)?;
        let mut forced: Vec<_> =
            leaves.iter().map(|leaf| options.codec.filter(|&codec| suits(codec, leaf))).collect();
        let mut every =
            options.codec.iter().chain(options.column_codecs.iter().map(|(_, codec)| codec));
        if every.any(|&codec| codec == Codec::Constant) {
            return Err(Error::Usage(
                "the constant codec can't be forced; it is used wherever it fits".into(),
            ));
        }
        for (name, codec) in &options.column_codecs {
            let within = |leaf: &Leaf| {
                leaf.name
                    .strip_prefix(name)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            };
            let exact = leaves.iter().any(|leaf| leaf.name == *name && !leaf.is_shape);
            let named: Vec<usize> = (0..leaves.len())
                .filter(|&at| if exact { leaves[at].name == *name } else { within(&leaves[at]) })
                .collect();
            if named.is_empty() {
                return Err(unknown_column(name, leaves.iter().map(|leaf| &leaf.name[..])));
            }
            let suited: Vec<usize> =
                named.into_iter().filter(|&at| suits(*codec, &leaves[at])).collect();
            if suited.is_empty() {
                return Err(Error::Usage(format!(
                    "the {} codec can't store column {name:?}",
                    codec.name()
                )));
            }
            suited.into_iter().for_each(|at| forced[at] = Some(*codec));
        }
        let indexed = indexed_leaves(&leaves, &options.index)?;
        Ok(LeafSchema { schema, leaves, first_leaves, forced, indexed })
    }

    /// The leaves that have one value for each row, and so can be sorted on and referred to.
    pub fn in_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.leaves.len()).filter(|&leaf| self.leaves[leaf].parent.is_none())
    }

    /// Those of them that hold the user's values rather than the shape of nested ones.
    pub fn sortable(&self) -> impl Iterator<Item = usize> {
        self.in_rows().filter(|&leaf| !self.leaves[leaf].is_shape)
    }

    /// Shreds a batch into pieces that cost at most `most` each, unless they are single rows.
    pub fn shred(
        &self,
        batch: &RecordBatch,
        most: usize,
        pieces: &mut Vec<LeafBatch>,
    ) -> Result<()> {
        self.check(batch)?;
        let rows = batch.num_rows();
        let mut pending: Vec<_> = (0..rows.max(1))
            .step_by(limits::PAGE_ROWS)
            .map(|start| start..rows.min(start + limits::PAGE_ROWS))
            .rev()
            .collect();
        while let Some(range) = pending.pop() {
            let mut leaves = Vec::with_capacity(self.leaves.len());
            for column in batch.columns() {
                shred(&column.slice(range.start, range.len()), None, &mut leaves)?;
            }
            let piece = LeafBatch::new(range.len(), leaves);
            if piece.cost <= most || range.len() <= 1 {
                pieces.push(piece);
                continue;
            }
            // Below a few rows, smaller pieces would cost more in arrays than they save in values.
            let part =
                (range.len() / piece.cost.div_ceil(most.max(1))).max(range.len().min(64) / 2);
            match part < range.len() && piece.cost > 2 * LeafBatch::ARRAY_COST * self.leaves.len() {
                true => pending.extend(
                    range
                        .clone()
                        .step_by(part)
                        .rev()
                        .map(|start| start..range.end.min(start + part)),
                ),
                false => pieces.push(piece),
            }
        }
        Ok(())
    }

    fn check(&self, batch: &RecordBatch) -> Result<()> {
        let (fields, found) = (self.schema.fields(), batch.schema_ref().fields());
        if fields.len() != found.len() {
            return Err(Error::Usage(format!(
                "a batch has {} columns, but the schema has {}",
                found.len(),
                fields.len()
            )));
        }
        for ((field, found), column) in fields.iter().zip(found).zip(batch.columns()) {
            let (name, expected) = (field.name(), field.data_type());
            let cause = if found.name() != name {
                format!("has {:?} in its place", found.name())
            } else if !column.data_type().equals_datatype(expected) {
                format!("has it as {}, not {expected}", column.data_type())
            } else if !field.is_nullable() && column.null_count() > 0 {
                "has nulls in it, though it is not nullable".into()
            } else {
                continue;
            };
            return Err(Error::Usage(format!(
                "the schema has a column {name:?}, but a batch {cause}"
            )));
        }
        Ok(())
    }
}

fn indexed_leaves(leaves: &[Leaf], names: &[String]) -> Result<Vec<usize>> {
    let is_flat = |leaf: &Leaf| !leaf.is_shape && leaf.parent.is_none();
    for name in names {
        let mut named = leaves.iter().filter(|leaf| leaf.name == *name).peekable();
        if named.peek().is_none() {
            let flat = leaves.iter().filter(|leaf| is_flat(leaf));
            return Err(unknown_column(name, flat.map(|leaf| &leaf.name[..])));
        }
        if !named.any(is_flat) {
            return Err(Error::Usage(format!(
                "cannot index {name:?}: only flat columns and fields of structs can have an index"
            )));
        }
    }
    let wanted = |&leaf: &usize| is_flat(&leaves[leaf]) && names.contains(&leaves[leaf].name);
    Ok((0..leaves.len()).filter(wanted).collect())
}

fn check_metadata(schema: &Schema) -> Result<()> {
    let fields = schema.flattened_fields().into_iter().map(|it| (Some(it.name()), it.metadata()));
    for (name, metadata) in fields.chain([(None, schema.metadata())]) {
        let bytes: usize = metadata.iter().map(|(key, value)| key.len() + value.len()).sum();
        if metadata.len() > limits::METADATA_PAIRS || bytes > limits::VALUE_BYTES {
            let owner = name.map_or("the schema".into(), |name| format!("field {name:?}"));
            return Err(Error::Limit(format!(
                "the metadata of {owner} has {} pairs in {bytes} bytes; the most is {} in 1 GiB",
                metadata.len(),
                limits::METADATA_PAIRS
            )));
        }
    }
    Ok(())
}

fn suits(codec: Codec, leaf: &Leaf) -> bool {
    match codec {
        Codec::Decimal => matches!(leaf.kind, Kind::Float(_)),
        _ => codec.takes_ints() || leaf.kind == Kind::Bytes,
    }
}

/// Some rows, as one array for each leaf.
#[derive(Clone)]
pub struct LeafBatch {
    pub rows: usize,
    pub leaves: Vec<LeafArray>,
    /// About the bytes that these rows take while they are being written.
    pub cost: usize,
}

impl LeafBatch {
    const ARRAY_COST: usize = 256;
    /// For the sort's keys and permutations.
    const ROW_COST: usize = 40;

    pub fn new(rows: usize, leaves: Vec<LeafArray>) -> LeafBatch {
        LeafBatch {
            rows,
            cost: Self::cost(rows, leaves.iter().map(|leaf| (leaf.array.len(), leaf.text_bytes()))),
            leaves,
        }
    }

    /// The cost of rows whose leaves have these numbers of values and of bytes of text.
    pub fn cost(rows: usize, leaves: impl Iterator<Item = (usize, usize)>) -> usize {
        Self::ROW_COST * rows
            + leaves.map(|(values, bytes)| Self::ARRAY_COST + 8 * values + bytes).sum::<usize>()
    }
}

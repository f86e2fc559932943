//! Runs expressions on record batches. Their leaves are taken apart as a file's are, so the same
//! checked conditions and formulas apply.

use std::cell::OnceCell;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, RecordBatch, RecordBatchOptions, make_array};
use arrow::buffer::BooleanBuffer;
use arrow::compute::filter_record_batch;
use arrow::datatypes::{DataType, Schema, SchemaRef};
use colfold_codec::Lane;
use colfold_format::types::{Domain, Flat, Kind, LeafArray, assemble, shred, wide_from_bytes};
use colfold_format::{Error, Result};
use hashbrown::HashMap;

use crate::checked::{Condition, Formula, LeafId, Numbers, SlotValues, Target, Targets, Test};
use crate::expr::Expr;

/// A filter that is ready for the record batches of one schema.
///
/// ```
/// use std::sync::Arc;
///
/// use arrow::array::{Float64Array, RecordBatch};
/// use colfold_expr::{BatchFilter, col, lit};
///
/// let x = Arc::new(Float64Array::from(vec![Some(1.0), Some(f64::NAN), None]));
/// let batch = RecordBatch::try_from_iter([("x", x as _)])?;
/// let filter = BatchFilter::new(&col("x").gt(lit(5)), &batch.schema())?;
/// assert_eq!(filter.matches(&batch)?, vec![false, true, false].into());
/// # Ok::<(), colfold_format::Error>(())
/// ```
#[derive(Clone)]
pub struct BatchFilter {
    schema: Schema,
    leaves: Vec<LeafId>,
    condition: Condition,
}

impl BatchFilter {
    /// Checks the filter against the schema.
    pub fn new(filter: &Expr, schema: &Schema) -> Result<BatchFilter> {
        let mut targets = Targets::new(schema);
        let condition = Condition::new_checked(std::slice::from_ref(filter), &mut targets)?;
        Ok(BatchFilter { schema: schema.clone(), leaves: targets.leaves, condition })
    }

    /// Whether the filter is true in each row. The result has no nulls.
    pub fn matches(&self, batch: &RecordBatch) -> Result<BooleanArray> {
        let slots = BatchSlots::new(batch, &self.schema, &self.leaves)?;
        Ok(BooleanArray::new(slots.select(&self.condition)?, None))
    }

    /// The rows where the filter is true.
    pub fn apply(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        Ok(filter_record_batch(batch, &self.matches(batch)?)?)
    }
}

/// Takes columns and struct fields from record batches, by the names that a scan takes.
///
/// ```
/// use std::sync::Arc;
///
/// use arrow::array::{Int64Array, RecordBatch, StructArray};
/// use colfold_expr::BatchColumns;
///
/// let inner = RecordBatch::try_from_iter([("x", Arc::new(Int64Array::from(vec![7])) as _)])?;
/// let batch = RecordBatch::try_from_iter([("s", Arc::new(StructArray::from(inner)) as _)])?;
/// let taken = BatchColumns::new(["s.x"], &batch.schema())?.apply(&batch)?;
/// assert_eq!(taken["s.x"].len(), 1);
/// # Ok::<(), colfold_format::Error>(())
/// ```
#[derive(Clone)]
pub struct BatchColumns {
    input: Schema,
    output: SchemaRef,
    leaves: Vec<LeafId>,
    targets: Vec<Target>,
}

impl BatchColumns {
    /// Finds the columns in the schema. `a.b` names a field of a struct.
    pub fn new(names: impl IntoIterator<Item = impl AsRef<str>>, schema: &Schema) -> Result<Self> {
        let mut found = Targets::new(schema);
        let targets = names.into_iter().map(|name| found.named(name.as_ref()));
        let targets: Vec<Target> = targets.collect::<Result<_>>()?;
        let fields: Vec<_> = targets.iter().map(|target| target.field.clone()).collect();
        let output = Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()));
        Ok(BatchColumns { input: schema.clone(), output, leaves: found.leaves, targets })
    }

    /// The schema of the batches that it gives.
    pub fn schema(&self) -> SchemaRef {
        self.output.clone()
    }

    /// Those columns of the batch.
    pub fn apply(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let column = |target| take_target(target, batch, &self.input, &self.leaves);
        let columns = self.targets.iter().map(column).collect::<Result<_>>()?;
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(self.schema(), columns, &options)?)
    }
}

fn take_target(
    target: &Target,
    batch: &RecordBatch,
    schema: &Schema,
    leaves: &[LeafId],
) -> Result<ArrayRef> {
    let ids: Vec<LeafId> = target.slots.iter().map(|&slot| leaves[slot]).collect();
    if ids[0].leaf == 0 {
        return column_of(batch, schema, ids[0].column).cloned();
    }
    let leaves = BatchSlots::new(batch, schema, &ids)?.leaves;
    let leaves = leaves.into_iter().map(|leaf| Ok(LeafArray { array: with_nulls(&leaf)?, ..leaf }));
    Ok(assemble(&target.field, &mut leaves.collect::<Result<Vec<_>>>()?.into_iter())?)
}

impl Expr {
    /// Fails, with the cause, unless it can be run as a filter on a table with this schema.
    ///
    /// ```
    /// use arrow::datatypes::{DataType, Field, Schema};
    /// use colfold_expr::col;
    ///
    /// let schema = Schema::new(vec![Field::new("a", DataType::Int32, true)]);
    /// assert!(col("a").is_null().check(&schema).is_ok());
    /// assert!(col("a").like("1%").check(&schema).is_err());
    /// ```
    pub fn check(&self, schema: &Schema) -> Result<()> {
        Condition::new_checked(std::slice::from_ref(self), &mut Targets::new(schema)).map(drop)
    }

    /// The value of this column or formula in each row of the batch.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// use arrow::array::{Date32Array, Int64Array, RecordBatch};
    /// use colfold_expr::{DatePart, col};
    ///
    /// let batch = RecordBatch::try_from_iter([("day", Arc::new(Date32Array::from(vec![400])) as _)])?;
    /// let years = col("day").date_part(DatePart::Year).evaluate(&batch)?;
    /// assert_eq!(years.as_ref(), &Int64Array::from(vec![1971]));
    /// # Ok::<(), colfold_format::Error>(())
    /// ```
    pub fn evaluate(&self, batch: &RecordBatch) -> Result<ArrayRef> {
        let schema = batch.schema_ref().as_ref();
        let mut targets = Targets::new(schema);
        if let Some(target) = targets.of_expr(self)? {
            return take_target(&target, batch, schema, &targets.leaves);
        }
        let formula = Formula::new_checked(self, &mut targets)?;
        let slots = BatchSlots::new(batch, schema, &targets.leaves)?;
        let known = Lane::Flat(slots.select(&Condition::known(&formula))?.iter().collect());
        formula.to_array(formula.evaluate(&slots)?, &known)
    }
}

fn column_of<'b>(batch: &'b RecordBatch, schema: &Schema, column: usize) -> Result<&'b ArrayRef> {
    let field = schema.field(column);
    let found = batch.columns().get(column);
    found.filter(|array| array.data_type().equals_datatype(field.data_type())).ok_or_else(|| {
        let (name, data_type) = (field.name(), field.data_type());
        Error::Usage(format!("a batch lacks the schema's column {name:?}, of type {data_type}"))
    })
}

/// The leaf's array, null also where a struct around it is.
fn with_nulls(leaf: &LeafArray) -> Result<ArrayRef> {
    if *leaf.array.data_type() == DataType::Null || leaf.array.nulls() == leaf.nulls.as_ref() {
        return Ok(leaf.array.clone());
    }
    Ok(make_array(leaf.array.to_data().into_builder().nulls(leaf.nulls.clone()).build()?))
}

struct BatchSlots {
    rows: usize,
    leaves: Vec<LeafArray>,
    flats: Vec<OnceCell<Flat>>,
}

impl BatchSlots {
    fn new(batch: &RecordBatch, schema: &Schema, ids: &[LeafId]) -> Result<BatchSlots> {
        let mut columns: HashMap<usize, Vec<LeafArray>> = HashMap::new();
        let mut leaves = Vec::new();
        for id in ids {
            let shredded = columns.entry(id.column).or_default();
            if shredded.is_empty() {
                shred(column_of(batch, schema, id.column)?, None, shredded)?;
            }
            leaves.push(shredded[id.leaf].clone());
        }
        Ok(BatchSlots { rows: batch.num_rows(), flats: vec![OnceCell::new(); ids.len()], leaves })
    }

    fn kind(&self, slot: usize) -> Kind {
        Kind::of(self.leaves[slot].array.data_type())
    }

    fn flat(&self, slot: usize) -> &Flat {
        self.flats[slot].get_or_init(|| Flat::of(self.kind(slot), &self.leaves[slot..=slot]))
    }

    /// The rows of `passing` where none of the slots is null.
    fn valid(&self, slots: &[usize], passing: BooleanBuffer) -> BooleanBuffer {
        let nulls = slots.iter().filter_map(|&slot| self.leaves[slot].nulls.as_ref());
        nulls.fold(passing, |passing, nulls| &passing & nulls.inner())
    }

    fn select(&self, condition: &Condition) -> Result<BooleanBuffer> {
        let all = || BooleanBuffer::new_set(self.rows);
        Ok(match condition {
            Condition::And(parts) | Condition::Or(parts) => {
                let needs_all = matches!(condition, Condition::And(_));
                let mut passing = if needs_all { all() } else { !&all() };
                for part in parts {
                    let more = self.select(part)?;
                    passing = if needs_all { &passing & &more } else { &passing | &more };
                }
                passing
            }
            Condition::Test(slot, Test::IsNull(true)) => !&self.valid(&[*slot], all()),
            Condition::Test(slot, test) => self.valid(&[*slot], self.test(*slot, test)?),
            Condition::Compare(sides, outcomes) => {
                self.valid(&sides.slots(), sides.holds(*outcomes, self)?.into_flat().into())
            }
        })
    }

    /// Whether each value that isn't null passes.
    fn test(&self, slot: usize, test: &Test) -> Result<BooleanBuffer> {
        Ok(match test {
            Test::IsNull(null) => BooleanBuffer::collect_bool(self.rows, |_| !null),
            Test::Like(like) => like.matches(&self.leaves[slot].array)?.values().clone(),
            Test::Text(cuts) => {
                let Flat::Text { values, .. } = self.flat(slot) else {
                    unreachable!("checked against a slot of text")
                };
                values.iter().map(|value| cuts.contains(|cut| &cut[..] <= value)).collect()
            }
            Test::Ints(cuts) => match (self.flat(slot), self.kind(slot)) {
                (Flat::Text { values, .. }, _) => values
                    .iter()
                    .map(wide_from_bytes)
                    .map(|value| cuts.contains(|cut| *cut <= value))
                    .collect(),
                (Flat::Ints { values, domain: Domain::Digits(places), .. }, Kind::Float(float)) => {
                    let ordinals = values.iter().map(|&digits| float.of_digits(digits, *places));
                    cuts.members(&Lane::Flat(ordinals.collect())).into_flat().into()
                }
                (Flat::Ints { values, .. }, _) => {
                    cuts.members(&Lane::Flat(values.clone())).into_flat().into()
                }
            },
        })
    }
}

impl SlotValues for BatchSlots {
    fn rows(&self) -> usize {
        self.rows
    }

    fn numbers(&self, slot: usize) -> Result<Numbers<'_>> {
        Numbers::of_flat(self.kind(slot), self.flat(slot))
    }

    fn array(&self, slot: usize) -> Result<ArrayRef> {
        Ok(self.leaves[slot].array.clone())
    }
}

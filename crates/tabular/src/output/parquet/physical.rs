//! How Parquet holds a column, where the `parquet` crate doesn't know.
//!
//! Intervals, 128-bit integers and INT96 timestamps are handed to the crate as bytes of a fixed
//! length, and the annotations that it leaves out are put on its schema.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, FixedSizeBinaryArray};
use arrow::compute::cast;
use arrow::datatypes::{
    DataType, Field, FieldRef, Int64Type, IntervalMonthDayNanoType, IntervalUnit, Schema, TimeUnit,
};
use arrow::util::display::array_value_to_string;
use parquet::arrow::ArrowSchemaConverter;
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::errors::ParquetError;
use parquet::schema::types::{SchemaDescriptor, TypePtr};

use crate::error::Fault;
use crate::types::clock::{DAY_SECONDS, JULIAN_DAY_OF_1970, SECOND_NANOS, per_second};
use crate::types::marks::Mark;
use crate::types::nested::{children, convert_leaves, leaf_fields, list_item, map_fields};
use crate::types::nodes::{group_like, leaf_like, shape_annotation};
use crate::types::wide_ints;

/// The length of an interval, and of an INT96.
const TWELVE: i32 = 12;
/// The version of the variant encoding, without which Spark refuses the annotation.
const VARIANT_VERSION: i8 = 1;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    Interval,
    /// Plain and dictionary pages of twelve bytes are the same as those of INT96.
    Int96(TimeUnit),
    WideInt(Mark),
}

impl Packing {
    pub fn of(leaf: &Field) -> Option<Packing> {
        match (leaf.data_type(), Mark::of(leaf)) {
            (DataType::Interval(IntervalUnit::MonthDayNano), _) => Some(Packing::Interval),
            (DataType::Timestamp(unit, _), Some(Mark::Int96)) => Some(Packing::Int96(*unit)),
            (_, Some(mark)) if wide_ints::is_wide(leaf) => Some(Packing::WideInt(mark)),
            _ => None,
        }
    }

    fn pack(self, values: &ArrayRef) -> Result<ArrayRef, Fault> {
        let words: Vec<[u32; 3]> = match self {
            Packing::WideInt(mark) => return wide_ints::to_bytes(values, mark),
            Packing::Interval => intervals(values)?,
            Packing::Int96(unit) => {
                let counts = cast(values, &DataType::Int64)?;
                counts
                    .as_primitive::<Int64Type>()
                    .values()
                    .iter()
                    .map(|&it| int96(it, unit))
                    .collect()
            }
        };
        let bytes = words.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect();
        Ok(Arc::new(FixedSizeBinaryArray::try_new(TWELVE, bytes, values.nulls().cloned())?))
    }
}

/// For each leaf of a stored schema, whether Parquet holds it in a form that has another order than
/// its values, or none.
pub fn packed_leaves(schema: &Schema) -> Vec<bool> {
    leaf_fields(schema.fields()).iter().map(|leaf| Packing::of(leaf).is_some()).collect()
}

/// Months, days and milliseconds.
fn intervals(values: &ArrayRef) -> Result<Vec<[u32; 3]>, Fault> {
    let rows = values.as_primitive::<IntervalMonthDayNanoType>().iter().enumerate();
    let words = rows.map(|(row, interval)| {
        let it = interval.unwrap_or_default();
        match [it.months.into(), it.days.into(), it.nanoseconds / 1_000_000].map(u32::try_from) {
            [Ok(months), Ok(days), Ok(millis)] if it.nanoseconds % 1_000_000 == 0 => {
                Ok([months, days, millis])
            }
            _ => Err(Fault::new(format!(
                "it has the interval {}, and Parquet's are whole milliseconds, never negative, \
                 with under 1,193 hours beside their days; write an .arrow file",
                array_value_to_string(values, row)?
            ))),
        }
    });
    words.collect()
}

/// The nanoseconds of the day in two words, and then the day.
fn int96(count: i64, unit: TimeUnit) -> [u32; 3] {
    let per_day = DAY_SECONDS * per_second(unit);
    let nanos = count.rem_euclid(per_day) * (SECOND_NANOS / per_second(unit));
    [nanos as u32, (nanos >> 32) as u32, (count.div_euclid(per_day) + JULIAN_DAY_OF_1970) as u32]
}

/// A top-level column, as the crate encodes it and as the file declares it.
pub(super) struct PhysicalColumn {
    /// The field of the arrays that [`pack`](Self::pack) gives.
    pub packed: FieldRef,
    /// For each leaf.
    pub packings: Vec<Option<Packing>>,
    pub encoded: SchemaDescriptor,
    /// As `encoded`, but for INT96.
    pub declared: SchemaDescriptor,
}

impl PhysicalColumn {
    pub fn new(field: &FieldRef) -> Result<Self, Fault> {
        let fields = std::slice::from_ref(field);
        let packed = map_fields(fields, &mut |field, _| match Packing::of(&field) {
            Some(Packing::WideInt(_)) => {
                field.with_data_type(DataType::FixedSizeBinary(wide_ints::BYTES))
            }
            Some(_) => field.with_data_type(DataType::FixedSizeBinary(TWELVE)),
            None => field,
        });
        let root =
            ArrowSchemaConverter::new().convert(&Schema::new(packed.clone()))?.root_schema_ptr();
        let describe = |with_int96| {
            let node = Annotator { with_int96 }.annotate(&root.get_fields()[0], field)?;
            group_like(&root, vec![node], None).map(SchemaDescriptor::new)
        };
        Ok(Self {
            packed: packed[0].clone(),
            packings: leaf_fields(fields).iter().map(|leaf| Packing::of(leaf)).collect(),
            encoded: describe(false)?,
            declared: describe(true)?,
        })
    }

    pub fn pack(&self, array: &ArrayRef) -> Result<ArrayRef, Fault> {
        if array.data_type() == self.packed.data_type() {
            return Ok(array.clone());
        }
        let mut packings = self.packings.iter();
        convert_leaves(array, &self.packed, &mut |values, _| match packings.next() {
            Some(Some(packing)) => packing.pack(values),
            _ => Ok(values.clone()),
        })
    }
}

struct Annotator {
    with_int96: bool,
}

impl Annotator {
    /// `node` is what the crate made of `field`, once it was packed.
    fn annotate(&self, node: &TypePtr, field: &Field) -> Result<TypePtr, ParquetError> {
        let Some(fields) = children(field.data_type()) else {
            return self.annotate_leaf(node, field);
        };
        let inside = |group: &TypePtr, logical| {
            let nodes = group.get_fields().iter().zip(fields);
            let nodes = nodes.map(|(node, field)| self.annotate(node, field));
            group_like(group, nodes.collect::<Result<_, _>>()?, logical)
        };
        if list_item(field.data_type()).is_some() {
            // A list has a repeated group between itself and its items.
            return group_like(node, vec![inside(&node.get_fields()[0], None)?], None);
        }
        let is_variant = Mark::of(field) == Some(Mark::Variant);
        inside(node, is_variant.then(|| LogicalType::variant(Some(VARIANT_VERSION))))
    }

    fn annotate_leaf(&self, node: &TypePtr, field: &Field) -> Result<TypePtr, ParquetError> {
        let is_bytes = node.get_physical_type() == Physical::BYTE_ARRAY;
        let bytes =
            |logical| leaf_like(node, Physical::BYTE_ARRAY).with_logical_type(Some(logical));
        let fixed = |length| leaf_like(node, Physical::FIXED_LEN_BYTE_ARRAY).with_length(length);
        let leaf = match (Packing::of(field), Mark::of(field)) {
            (Some(Packing::Interval), _) => {
                fixed(TWELVE).with_converted_type(ConvertedType::INTERVAL)
            }
            (Some(Packing::Int96(_)), _) if self.with_int96 => leaf_like(node, Physical::INT96),
            (_, Some(Mark::Uuid)) if *field.data_type() == DataType::FixedSizeBinary(16) => {
                fixed(16).with_logical_type(Some(LogicalType::Uuid))
            }
            (_, Some(Mark::Json)) if is_bytes => bytes(LogicalType::Json),
            (_, Some(Mark::Enum)) if is_bytes => bytes(LogicalType::Enum),
            (_, Some(Mark::Bson)) if is_bytes => bytes(LogicalType::Bson),
            (_, Some(Mark::Shape)) if is_bytes => {
                bytes(shape_annotation(field.extension_type_metadata().unwrap_or_default()))
            }
            _ => return Ok(node.clone()),
        };
        Ok(Arc::new(leaf.build()?))
    }
}

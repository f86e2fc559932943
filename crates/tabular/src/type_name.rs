//! The names by which a column is given a type.

use arrow::datatypes::{DataType, TimeUnit};
use colfold_format::named::unusable;

use crate::error::Result;

/// Reads `COLUMN=TYPE`. The column's name may itself contain `=`.
///
/// ```
/// let (column, data_type) = colfold_tabular::parse_column_type("zip=text")?;
/// assert!(column == "zip" && data_type.is_string());
/// # Ok::<(), colfold_tabular::Error>(())
/// ```
pub fn parse_column_type(argument: &str) -> Result<(String, DataType)> {
    let (column, name) =
        argument.rsplit_once('=').ok_or_else(|| unusable("types", "COLUMN=TYPE", argument))?;
    Ok((column.to_owned(), parse_type(name)?))
}

/// Reads a type's everyday name, such as `text` or `decimal(12,2)`, or Arrow's own
/// spelling, such as `Timestamp(ms, "Europe/Paris")`.
fn parse_type(name: &str) -> Result<DataType> {
    Ok(match name.to_ascii_lowercase().replace(' ', "").as_str() {
        "text" | "string" | "str" | "utf8" | "varchar" => DataType::Utf8,
        "bool" | "boolean" => DataType::Boolean,
        "int8" => DataType::Int8,
        "int16" => DataType::Int16,
        "int32" => DataType::Int32,
        "int64" | "int" | "integer" | "bigint" => DataType::Int64,
        "uint8" => DataType::UInt8,
        "uint16" => DataType::UInt16,
        "uint32" => DataType::UInt32,
        "uint64" => DataType::UInt64,
        "float32" => DataType::Float32,
        "float64" | "float" | "double" => DataType::Float64,
        "date" | "date32" => DataType::Date32,
        "time" => DataType::Time64(TimeUnit::Microsecond),
        "timestamp" | "datetime" => DataType::Timestamp(TimeUnit::Microsecond, None),
        "timestamptz" => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        other => decimal(other).or_else(|| name.parse().ok()).ok_or_else(|| {
            let takes = "text, bool, int8 to int64, uint8 to uint64, float32, float64, \
                         decimal(P,S) with P up to 38, date, time, timestamp or timestamptz";
            unusable("types", takes, name)
        })?,
    })
}

fn decimal(name: &str) -> Option<DataType> {
    let (precision, scale) = name.strip_prefix("decimal(")?.strip_suffix(')')?.split_once(',')?;
    let (precision, scale): (u8, u8) = (precision.parse().ok()?, scale.parse().ok()?);
    ((1..=38).contains(&precision) && scale <= precision)
        .then_some(DataType::Decimal128(precision, scale as i8))
}

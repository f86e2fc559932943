//! The Arrow type that each DuckDB type is stored as.

use std::sync::Arc;

use arrow::array::StringArray;
use arrow::datatypes::{DataType, Field, FieldRef, IntervalUnit, TimeUnit};

use super::vectors::{ColumnExport, Conversion};
use crate::api::{SqlContext, SqlType, SqlTypeId};
use crate::failure::{Result, SqlFailure};
use colfold::metadata::field::DUCKDB_TYPE;

/// How a column is stored. Its field names the DuckDB type, if it would be read as another.
pub fn column(context: SqlContext, name: &str, sql_type: &SqlType) -> Result<ColumnExport> {
    let stored = part(context, name, sql_type).map_err(|failure| failure.in_column(name))?;
    if stored.reads_back { Ok(stored) } else { naming(sql_type, stored) }
}

fn part(context: SqlContext, name: &str, sql_type: &SqlType) -> Result<ColumnExport> {
    let stored = unnamed_part(context, name, sql_type)?;
    match sql_type.id()? {
        // Without the name, these are read as the types that DuckDB gives them in Parquet.
        SqlTypeId::TimestampS | SqlTypeId::TimestampMs | SqlTypeId::Array => {
            naming(sql_type, stored)
        }
        _ => Ok(stored),
    }
}

fn naming(sql_type: &SqlType, stored: ColumnExport) -> Result<ColumnExport> {
    Ok(ColumnExport {
        field: with_metadata(&stored.field, DUCKDB_TYPE, &sql_type.text()?),
        ..stored
    })
}

fn unnamed_part(context: SqlContext, name: &str, sql_type: &SqlType) -> Result<ColumnExport> {
    use SqlTypeId as Id;
    let flat = |data_type, conversion| ColumnExport {
        field: Arc::new(Field::new(name, data_type, true)),
        conversion,
        reads_back: true,
    };
    let id = sql_type.id()?;
    if let Some(data_type) = laid_out_alike(id) {
        return Ok(flat(data_type, Conversion::Same));
    }
    let by_way_of = |other: &str| {
        let other = SqlType::parse(context, other)?;
        let ColumnExport { field, conversion, .. } = part(context, name, &other)?;
        let conversion = Conversion::Cast(other, Box::new(conversion));
        Ok::<_, SqlFailure>(ColumnExport { field, conversion, reads_back: false })
    };
    let parameters = sql_type.parameters()?;
    Ok(match id {
        Id::Null => flat(DataType::Null, Conversion::Null),
        Id::Boolean => flat(DataType::Boolean, Conversion::Boolean),
        Id::Decimal => {
            let (precision, scale) = (parameters[0].1.number()?, parameters[1].1.number()?);
            flat(DataType::Decimal128(precision as u8, scale as i8), Conversion::Decimal)
        }
        Id::Interval => flat(DataType::Interval(IntervalUnit::MonthDayNano), Conversion::Interval),
        Id::Uuid => {
            extension(flat(DataType::FixedSizeBinary(16), Conversion::Uuid), "arrow.uuid", "")
        }
        Id::Varchar if sql_type.text()? == "JSON" => {
            extension(flat(DataType::Utf8, Conversion::Strings), "arrow.json", "")
        }
        Id::Varchar => flat(DataType::Utf8, Conversion::Strings),
        Id::Blob => flat(DataType::Binary, Conversion::Strings),
        Id::Geometry => {
            let system = match parameters.first() {
                Some((_, system)) => serde_json::json!({ "crs": system.text()? }),
                None => serde_json::json!({}),
            };
            let stored = flat(DataType::Binary, Conversion::Strings);
            extension(
                ColumnExport { reads_back: parameters.is_empty(), ..stored },
                "geoarrow.wkb",
                &system.to_string(),
            )
        }
        // It is the type of every sum of integers, so other tools must see a number.
        Id::HugeInt => by_way_of("DECIMAL(38, 0)")?,
        Id::UHugeInt | Id::BigNum | Id::Bit | Id::TimeTz => by_way_of("VARCHAR")?,
        Id::Enum => {
            let values = parameters.iter().map(|(_, value)| value.text());
            let values = StringArray::from(values.collect::<Result<Vec<_>>>()?);
            let codes = match parameters.len() {
                ..=0xff => DataType::UInt8,
                0x100..=0xffff => DataType::UInt16,
                _ => DataType::UInt32,
            };
            let field = Field::new_dictionary(name, codes, DataType::Utf8, true);
            let field = Arc::new(field.with_dict_is_ordered(true));
            ColumnExport {
                field,
                conversion: Conversion::Enum(Arc::new(values)),
                reads_back: false,
            }
        }
        Id::List | Id::Array => {
            let item = part(context, "item", &parameters[0].1.sql_type()?)?;
            let (field, reads_back) = (item.field.clone(), item.reads_back);
            let stored = match parameters.get(1) {
                None => flat(DataType::List(field), Conversion::List(Box::new(item))),
                Some((_, size)) => flat(
                    DataType::FixedSizeList(field, size.number()? as i32),
                    Conversion::Children(vec![item]),
                ),
            };
            ColumnExport { reads_back, ..stored }
        }
        Id::Map => {
            let key = required(part(context, "key", &parameters[0].1.sql_type()?)?);
            let value = part(context, "value", &parameters[1].1.sql_type()?)?;
            let entries = required(structure("entries", vec![key, value]));
            let (field, reads_back) = (entries.field.clone(), entries.reads_back);
            let stored = flat(DataType::Map(field, false), Conversion::List(Box::new(entries)));
            ColumnExport { reads_back, ..stored }
        }
        Id::Struct | Id::Tuple | Id::Union => {
            let mut members = Vec::new();
            for (number, (name, member)) in (1..).zip(&parameters) {
                let name = if name.is_empty() { format!("element{number}") } else { name.clone() };
                members.push(part(context, &name, &member.sql_type()?)?);
            }
            if id == Id::Union {
                // An Arrow union can't tell a null from a member that is null, as DuckDB's does.
                members.iter().try_for_each(|member| check_member(member, sql_type))?;
                members.insert(0, part(context, "", &SqlType::parse(context, "UTINYINT")?)?);
            }
            let stored = structure(name, members);
            ColumnExport { reads_back: stored.reads_back && id == Id::Struct, ..stored }
        }
        _ => return Err(refusal(sql_type)?),
    })
}

/// The Arrow type whose values are the same bytes as DuckDB's.
fn laid_out_alike(id: SqlTypeId) -> Option<DataType> {
    use SqlTypeId as Id;
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    Some(match id {
        Id::TinyInt => DataType::Int8,
        Id::SmallInt => DataType::Int16,
        Id::Integer => DataType::Int32,
        Id::BigInt => DataType::Int64,
        Id::UTinyInt => DataType::UInt8,
        Id::USmallInt => DataType::UInt16,
        Id::UInteger => DataType::UInt32,
        Id::UBigInt => DataType::UInt64,
        Id::Float => DataType::Float32,
        Id::Double => DataType::Float64,
        Id::Date => DataType::Date32,
        Id::Time => DataType::Time64(Microsecond),
        Id::TimeNs => DataType::Time64(Nanosecond),
        Id::TimestampS => DataType::Timestamp(Second, None),
        Id::TimestampMs => DataType::Timestamp(Millisecond, None),
        Id::Timestamp => DataType::Timestamp(Microsecond, None),
        Id::TimestampNs => DataType::Timestamp(Nanosecond, None),
        Id::TimestampTz => DataType::Timestamp(Microsecond, Some("UTC".into())),
        Id::TimestampTzNs => DataType::Timestamp(Nanosecond, Some("UTC".into())),
        _ => return None,
    })
}

/// DuckDB casts a struct back to a union only if each member has its own type or is text.
fn check_member(member: &ColumnExport, union: &SqlType) -> Result<()> {
    let is_text = matches!(member.field.data_type(), DataType::Utf8 | DataType::Dictionary(..));
    if member.reads_back || is_text { Ok(()) } else { Err(refusal(union)?) }
}

fn refusal(sql_type: &SqlType) -> Result<SqlFailure> {
    let name = sql_type.text()?;
    Ok(SqlFailure::invalid(format!("colfold cannot store {name}; cast it, to JSON for example")))
}

fn structure(name: &str, members: Vec<ColumnExport>) -> ColumnExport {
    let fields: Vec<FieldRef> = members.iter().map(|member| member.field.clone()).collect();
    ColumnExport {
        field: Arc::new(Field::new_struct(name, fields, true)),
        reads_back: members.iter().all(|member| member.reads_back),
        conversion: Conversion::Children(members),
    }
}

fn required(stored: ColumnExport) -> ColumnExport {
    ColumnExport { field: Arc::new(Field::clone(&stored.field).with_nullable(false)), ..stored }
}

fn extension(stored: ColumnExport, name: &str, metadata: &str) -> ColumnExport {
    let field = with_metadata(&stored.field, "ARROW:extension:name", name);
    ColumnExport { field: with_metadata(&field, "ARROW:extension:metadata", metadata), ..stored }
}

fn with_metadata(field: &Field, key: &str, value: &str) -> FieldRef {
    let mut field = field.clone();
    field.metadata_mut().insert(key.to_owned(), value.to_owned());
    Arc::new(field)
}

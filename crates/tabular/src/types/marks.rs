//! Field metadata that stands for the types which Arrow's own don't tell apart.

use arrow::datatypes::Field;
use colfold_format::metadata::field::{EXTENSION_METADATA, EXTENSION_NAME, PARQUET_TYPE};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Uuid,
    Json,
    Variant,
    /// Geometry or geography, in well-known binary.
    Shape,
    Enum,
    Bson,
    Int96,
    Int128,
    UInt128,
}

const SPELLINGS: [(Mark, &str, &str); 9] = [
    (Mark::Uuid, EXTENSION_NAME, "arrow.uuid"),
    (Mark::Json, EXTENSION_NAME, "arrow.json"),
    (Mark::Variant, EXTENSION_NAME, "arrow.parquet.variant"),
    (Mark::Shape, EXTENSION_NAME, "geoarrow.wkb"),
    (Mark::Enum, PARQUET_TYPE, "ENUM"),
    (Mark::Bson, PARQUET_TYPE, "BSON"),
    (Mark::Int96, PARQUET_TYPE, "INT96"),
    (Mark::Int128, PARQUET_TYPE, "INT128"),
    (Mark::UInt128, PARQUET_TYPE, "UINT128"),
];

impl Mark {
    pub fn of(field: &Field) -> Option<Mark> {
        let has = |key, value| field.metadata().get(key).is_some_and(|found| found == value);
        SPELLINGS.iter().find(|(_, key, value)| has(key, value)).map(|(mark, ..)| *mark)
    }

    /// The field with this mark, unless it is of an extension type already.
    pub fn on(self, field: Field) -> Field {
        self.with_details(field, "")
    }

    /// As [`on`](Self::on), with the extension's own metadata.
    pub fn with_details(self, mut field: Field, details: &str) -> Field {
        for (_, key, value) in SPELLINGS.iter().filter(|(mark, ..)| *mark == self) {
            if field.metadata().contains_key(key) {
                continue;
            }
            field.metadata_mut().insert(*key, *value);
            if *key == EXTENSION_NAME {
                field.metadata_mut().insert(EXTENSION_METADATA, details);
            }
        }
        field
    }

    pub fn is_wide_int(self) -> bool {
        matches!(self, Mark::Int128 | Mark::UInt128)
    }
}

/// The field without the marks that only colfold knows.
pub fn without_own_marks(mut field: Field) -> Field {
    field.metadata_mut().remove(PARQUET_TYPE);
    field
}

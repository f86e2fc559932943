//! The description for programs. Scripts rely on these keys.

use serde_json::{Map, Value, json};

use super::{Files, codec_names};

pub(super) fn describe(table: Files) -> Value {
    let columns = table.columns().into_iter().map(|column| {
        json!({
            "name": column.name,
            "type": column.data_type.to_string(),
            "bytes": column.bytes,
            "dictionary_bytes": column.dictionary_bytes,
            "lookup_bytes": column.table_bytes,
            "nulls": column.nulls,
            "codecs": codec_names(&column),
            "references": column.references,
            "stored_as": column.stored_as,
        })
    });
    let indexes = table.indexes().into_iter();
    let indexes = indexes
        .map(|(column, kinds, bytes)| json!({"column": column, "kinds": kinds, "bytes": bytes}));
    let metadata = table.metadata().map(|(name, _, bytes)| (name.to_owned(), bytes.into()));
    let mut description = json!({
        "rows": table.sum(|file| file.rows),
        "pages": table.sum(|file| file.pages as u64),
        "file_bytes": table.sum(|file| file.file_bytes),
        "metadata_bytes": table.sum(|file| file.metadata_bytes),
        "metadata": Map::from_iter(metadata),
        "sort_key": table.sort_key(),
        "row_order": table.row_order(),
        "value_order": table.value_order(),
        "keep_order": table.keeps_order(),
        "profile": table.profile(),
        "sort_by": table.sort_by(),
        "columns": Vec::from_iter(columns),
        "indexes": Vec::from_iter(indexes),
    });
    if let [file] = table.0 {
        let candidates = file.candidates.iter().map(|candidate| {
            json!({
                "sort_key": candidate.sort_key,
                "key_columns": candidate.key_len,
                "row_order": candidate.row_order.name(),
                "estimated_bytes": candidate.estimated_bytes,
            })
        });
        description["name"] = json!(file.name);
        description["version"] = json!(file.version);
        description["candidates"] = candidates.collect();
    } else {
        description["files"] = table.0.chunks(1).map(|file| describe(Files(file))).collect();
    }
    description
}

//! Describes how files are stored, from their metadata alone.

use arrow::datatypes::DataType;
use colfold_codec::CodecSet;
use colfold_codec::relate::formula::LeafFormula;
use colfold_codec::relate::groups::Classifier;
use colfold_format::layout::{Chunk, HEADER, KeyPart, StoredReference, TRAILER_LEN};

use crate::storage::File;
use crate::{Codec, Reader, Result, RowOrder, ValueOrder, plain_words};

/// How one file is stored. Its columns' bytes and `metadata_bytes` add up to `file_bytes`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileInfo {
    /// Its path or location.
    pub name: String,
    /// The first version of the format that has all that it uses: 1 or 2.
    pub version: u16,
    /// Its number of rows.
    pub rows: u64,
    /// Its number of segments.
    pub segments: usize,
    /// Its number of pages, each of which has all columns.
    pub pages: usize,
    /// Its size.
    pub file_bytes: u64,
    /// The bytes that belong to no column: the three below.
    pub metadata_bytes: u64,
    /// The header, the footer and the trailer.
    pub footer_bytes: u64,
    /// The types, page directories and statistics of the columns.
    pub directory_bytes: u64,
    /// The permutation that restores the input order.
    pub permutation_bytes: u64,
    /// The sort key, each part as `--sort-by` takes it.
    pub sort_key: Vec<String>,
    /// How rows are ordered on the key.
    pub row_order: RowOrder,
    /// How values rank in the key.
    pub value_order: ValueOrder,
    /// Whether readers get the rows in input order.
    pub keeps_order: bool,
    /// The profile that it was written in. The default isn't recorded, nor any in format 1.
    pub profile: Option<String>,
    /// The start of the sort key as the writer was given it, if it was. Format 1 doesn't record it.
    pub sort_by: Option<String>,
    /// The orders that the planner weighed, best first.
    pub candidates: Vec<CandidateInfo>,
    /// The columns, in the schema's order.
    pub columns: Vec<ColumnInfo>,
    /// The indexes, in the schema's order.
    pub indexes: Vec<IndexInfo>,
}

/// The index of one column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IndexInfo {
    /// The column's name; dotted, for a struct's field.
    pub column: String,
    /// `bitmap`, `filter`, or both where segments differ. A file without rows has neither.
    pub kinds: Vec<&'static str>,
    /// Its size, which is part of its column's.
    pub bytes: u64,
}

/// An order that the planner weighed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CandidateInfo {
    /// The start of its sort key.
    pub sort_key: Vec<String>,
    /// The length of its whole key.
    pub key_len: usize,
    /// Its row order.
    pub row_order: RowOrder,
    /// The estimated size of the columns whose size depends on the order; free text is left out.
    pub estimated_bytes: u64,
}

/// How one column is stored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColumnInfo {
    /// Its name.
    pub name: String,
    /// Its type.
    pub data_type: DataType,
    /// The bytes of its pages, dictionaries, lookup tables and indexes.
    pub bytes: u64,
    /// The bytes of its dictionaries.
    pub dictionary_bytes: u64,
    /// The bytes of its lookup tables.
    pub table_bytes: u64,
    /// Its number of nulls.
    pub nulls: u64,
    /// The codecs that it uses, at any depth.
    pub codecs: Vec<Codec>,
    /// How it is coded from other columns, such as `lookup(origin, dest)` or `residual + shipped`.
    pub references: Vec<String>,
    /// How it is stored, in clauses for people, such as `looked up by origin and dest`. Their
    /// wording may change.
    pub stored_as: Vec<String>,
}

impl Reader {
    /// Describes each file.
    pub fn inspect(&self) -> Result<Vec<FileInfo>> {
        self.retrying(|reader| reader.opened()?.files().map(|file| describe(file)).collect())
    }
}

fn bytes_of(chunk: &Chunk) -> u64 {
    chunk.range().end - chunk.range().start
}

fn describe(file: &File) -> Result<FileInfo> {
    file.load_columns()?;
    let footer = &file.footer;
    let key = |key: &[KeyPart]| {
        key.iter().map(|part| Ok(part.describe(&file.leaf_name(part.leaf)?))).collect::<Result<_>>()
    };
    let candidates = footer.candidates.iter().map(|candidate| {
        let (key_len, row_order, estimated_bytes) =
            (candidate.key_len, candidate.rows, candidate.bytes);
        Ok(CandidateInfo { sort_key: key(&candidate.key)?, key_len, row_order, estimated_bytes })
    });
    let footer_bytes = file.footer_block.len + (HEADER.len() + TRAILER_LEN) as u64;
    let directory_bytes = footer.blocks.iter().map(|block| block.len).sum();
    let permutation_bytes = file.places()?.iter().map(bytes_of).sum();
    let columns = (0..footer.names.len()).map(|column| describe_column(file, column));
    let columns: Vec<ColumnInfo> = columns.collect::<Result<_>>()?;
    let of_places = file.places()?.iter().flat_map(|chunk| chunk.codecs.iter());
    let codecs = columns.iter().flat_map(|column| column.codecs.iter().copied()).chain(of_places);
    let has_features = footer.all_features() != 0;
    let recorded = |setting: &String| (!setting.is_empty()).then(|| setting.clone());
    Ok(FileInfo {
        name: file.name.clone(),
        version: codecs.map(Codec::format_version).fold(1 + u16::from(has_features), u16::max),
        rows: footer.segments.iter().map(|segment| segment.rows as u64).sum(),
        segments: footer.segments.len(),
        pages: footer.segments.iter().map(|segment| segment.pages()).sum(),
        file_bytes: file.source.size(),
        metadata_bytes: footer_bytes + directory_bytes + permutation_bytes,
        footer_bytes,
        directory_bytes,
        permutation_bytes,
        sort_key: key(&footer.order.key)?,
        row_order: footer.order.rows,
        value_order: footer.order.values,
        keeps_order: footer.order.keeps_input,
        profile: recorded(&footer.settings.profile),
        sort_by: recorded(&footer.settings.sort_by),
        candidates: candidates.collect::<Result<_>>()?,
        columns,
        indexes: footer
            .indexed
            .iter()
            .map(|&leaf| describe_index(file, leaf))
            .collect::<Result<_>>()?,
    })
}

fn describe_index(file: &File, leaf: usize) -> Result<IndexInfo> {
    let (column, within) = file.footer.column_of(leaf);
    let indexes = file.column(column)?.stored[within].chunks.iter().filter_map(|chunk| chunk.index);
    let mut kinds: Vec<_> = indexes.clone().map(|index| index.kind.name()).collect();
    kinds.sort_unstable();
    kinds.dedup();
    let bytes = indexes.map(|index| index.pages_len + index.directory.len).sum();
    Ok(IndexInfo { column: file.leaf_name(leaf)?, kinds, bytes })
}

fn describe_column(file: &File, index: usize) -> Result<ColumnInfo> {
    let column = file.column(index)?;
    let chunks = || column.stored.iter().flat_map(|stored| &stored.chunks);
    let mut references = Vec::new();
    for chunk in chunks() {
        let reference = describe_reference(file, &chunk.reference)?;
        references.extend(reference.filter(|reference| !references.contains(reference)));
    }
    let mut stored_as = Vec::new();
    let has_values = column.leaves.iter().any(|leaf| !leaf.is_shape);
    for (leaf, stored) in column.leaves.iter().zip(&column.stored) {
        for chunk in stored.chunks.iter().filter(|_| !leaf.is_shape || !has_values) {
            let name = |leaf| name_of(file, leaf);
            for clause in plain_words::clauses(chunk, chunk.holds_text(leaf.kind), name)? {
                stored_as.extend(Some(clause).filter(|clause| !stored_as.contains(clause)));
            }
        }
    }
    let pages = column.stored[0].chunks.iter().flat_map(|chunk| &chunk.pages);
    Ok(ColumnInfo {
        name: column.field.name().clone(),
        data_type: column.field.data_type().clone(),
        bytes: chunks().map(bytes_of).sum(),
        dictionary_bytes: chunks()
            .filter_map(|chunk| chunk.dictionary)
            .map(|(_, block)| block.len)
            .sum(),
        table_bytes: chunks().map(|chunk| chunk.table.len).sum(),
        nulls: pages.map(|page| page.nulls as u64).sum(),
        codecs: chunks()
            .fold(CodecSet::default(), |all, chunk| all.union(chunk.codecs))
            .iter()
            .collect(),
        references,
        stored_as,
    })
}

fn name_of(file: &File, leaf: usize) -> Result<String> {
    let leaves = file.footer.first_leaves[file.footer.names.len()];
    if leaf < leaves { file.leaf_name(leaf) } else { Ok(format!("missing leaf {leaf}")) }
}

fn describe_reference(file: &File, reference: &StoredReference) -> Result<Option<String>> {
    let name = |leaf| name_of(file, leaf);
    if let Some(splice) = &reference.splice {
        let gives = |place: &usize| splice.pieces.iter().any(|piece| piece.0 == *place);
        let names = (0..splice.leaves.len()).filter(gives).map(|place| name(splice.leaves[place]));
        return Ok(Some(format!("splice({})", names.collect::<Result<Vec<_>>>()?.join(", "))));
    }
    if let Some(leaf) = reference.copies {
        return Ok(Some(format!("copy({})", name(leaf)?)));
    }
    let contexts =
        reference.contexts.iter().map(|context| name(context.leaf)).collect::<Result<Vec<_>>>()?;
    let mut text = if contexts.is_empty() {
        "residual".into()
    } else {
        format!("lookup({})", contexts.join(", "))
    };
    for term in &reference.terms {
        text = format!("{text} {} {}", if term.negative { '-' } else { '+' }, name(term.leaf)?);
    }
    if let Some(factor) = reference.factor {
        text = format!(
            "{} * {}",
            if reference.terms.is_empty() { text } else { format!("({text})") },
            name(factor)?
        );
        if reference.unit > 1 {
            text = format!("{text} / {}", reference.unit);
        }
    }
    if let Some(formula) = &reference.formula {
        text = describe_formula(text, formula, name)?;
    }
    let classifier = |it: &Classifier| {
        let input = it.leaf.map_or(Ok("the row before".into()), name)?;
        Ok(if it.steps { format!("the change in {input}") } else { input })
    };
    let classifiers = reference.classifiers.iter().map(classifier).collect::<Result<Vec<_>>>()?;
    if !classifiers.is_empty() {
        let groups = format!("grouped by {}", classifiers.join(" and "));
        text = if text == "residual" { groups } else { format!("{text}, {groups}") };
    }
    Ok((*reference != StoredReference::default()).then_some(text))
}

/// As in `residual + 0.2 * fare` or `residual + remainder / count`.
fn describe_formula(
    mut text: String,
    formula: &LeafFormula,
    name: impl Fn(usize) -> Result<String>,
) -> Result<String> {
    for &(operand, weight) in &formula.terms {
        let weight = weight as f64 * formula.step as f64 / formula.divisor as f64;
        let (sign, size, name) =
            (if weight < 0.0 { '-' } else { '+' }, weight.abs(), name(operand.leaf)?);
        let inverse = (1.0 / size).round();
        text = match size {
            1.0 => format!("{text} {sign} {name}"),
            _ if (inverse * size - 1.0).abs() < 1e-12 => {
                format!("{text} {sign} {name} / {inverse}")
            }
            _ => format!("{text} {sign} {size} * {name}"),
        };
    }
    let Some(quotient) = formula.quotient else { return Ok(text) };
    let Some(count) = quotient.count else { return Ok(text) };
    let count = name(count.leaf)?;
    Ok(match quotient.splits {
        true => format!("{text} + remainder / {count}"),
        false => format!("({text}) / {count}"),
    })
}

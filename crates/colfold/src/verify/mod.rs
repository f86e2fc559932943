//! Checks a table on its own, and against the input that it was made from.

pub(crate) use crate::digest::Digest;
use arrow::datatypes::{Field, Schema};
use colfold_files::hive;
use colfold_format::metadata::geo::without_extents;
use colfold_tabular::RangeIndex;

use crate::input::InputRows;
use crate::wording::{abridged, counted, grouped};
use crate::{Error, FileInfo, Locations, Options, Reader, Result, open_with};

/// What was found to be good.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// The number of rows.
    pub rows: u64,
    /// Whether the table keeps its input's order, which [`verify_against`] then checks too.
    pub keeps_order: bool,
}

/// Checks every checksum of a table, its statistics and its sort order.
///
/// ```
/// let verified = colfold::verify("../../fixtures/v1/rows-lex.cfd", &colfold::Options::new())?;
/// assert!(verified.rows > 0);
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn verify(table: impl Into<Locations>, options: &Options) -> Result<Verified> {
    check(&open_with(table, &options.store)?, options)
}

/// As [`verify`], and then checks that the table has the schema and the rows of `inputs`: floats
/// bit for bit, and in order if the table keeps it. `options` should read the inputs as they were
/// read for [`convert`](crate::convert). A difference is [`Error::Differs`].
///
/// A Parquet input is also read as its raw values, with no Arrow types, so that whatever the usual
/// reading might drop is a difference too.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let (input, output) = ("../../fixtures/sales.csv", folder.path().join("sales.cfd"));
/// let options = colfold::Options::new();
/// colfold::convert(input, &output, &options)?;
/// colfold::verify_against(&output, input, &options)?;
/// let fewer = colfold::verify_against(&output, input, &options.filter("units > 1"));
/// assert!(matches!(fewer, Err(colfold::Error::Differs { .. })));
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn verify_against(
    table: impl Into<Locations>,
    inputs: impl Into<Locations>,
    options: &Options,
) -> Result<Verified> {
    let (table, inputs) = (table.into(), inputs.into());
    let reader = open_with(table.clone(), &options.store)?;
    let verified = check(&reader, options)?;
    let keeps_range = verified.keeps_order && RangeIndex::of(&*reader.schema()?).is_some();
    let rows = InputRows::open(&inputs, options, keeps_range)?;
    match difference(&reader, &rows, verified.keeps_order, options)? {
        None => Ok(verified),
        Some(difference) => {
            Err(Error::Differs { table: table.to_string(), input: inputs.to_string(), difference })
        }
    }
}

fn check(reader: &Reader, options: &Options) -> Result<Verified> {
    options.monitor.step("verifying", 0, 0)?;
    match &options.monitor.cancelled {
        Some(cancelled) => reader.verify_cancellable(cancelled.clone())?,
        None => reader.verify()?,
    }
    // Each partition has its own rows in order, but not the table.
    let files = reader.inspect()?;
    let partition = |file: &FileInfo| {
        Vec::from_iter(std::path::Path::new(&file.name).parent().into_iter().flat_map(hive::levels))
    };
    let keeps_order =
        files.iter().all(|it| it.keeps_order && partition(it) == partition(&files[0]));
    Ok(Verified { rows: reader.rows(), keeps_order })
}

fn difference(
    reader: &Reader,
    input: &InputRows,
    in_order: bool,
    options: &Options,
) -> Result<Option<String>> {
    let schema = reader.schema()?;
    if let Some(difference) = schema_difference(&schema, input.schema()) {
        return Ok(Some(difference));
    }
    let (mut stored, mut given) = (Digest::new(&schema), Digest::new(&schema));
    input.for_each(|batch| given.add(batch))?;
    if given.rows != reader.rows() {
        let (stored, given) = (counted(reader.rows(), "row"), grouped(given.rows));
        return Ok(Some(format!("it has {stored}, and the input has {given}")));
    }
    for batch in reader.scan().build()? {
        stored.add(&batch?)?;
        options.monitor.step("comparing", stored.rows, reader.rows())?;
    }

    let sums = stored.columns.iter().zip(&given.columns);
    let differing = schema.fields().iter().zip(sums).filter(|(_, (stored, given))| stored != given);
    let names: Vec<_> = differing.map(|(field, _)| format!("{:?}", field.name())).collect();
    Ok(if !names.is_empty() {
        let columns = counted(names.len() as u64, "column");
        Some(format!("the values differ in {columns}: {}", abridged(&names)))
    } else if stored.multiset != given.multiset {
        Some("each column has the same values, but they are combined into different rows".into())
    } else if in_order && stored.sequence != given.sequence {
        Some("it has the same rows in another order, and was written to keep their order".into())
    } else {
        input.input().audit()?
    })
}

fn schema_difference(stored: &Schema, given: &Schema) -> Option<String> {
    let count = stored.fields().len().max(given.fields().len());
    let field = (0..count).find_map(|index| {
        match (stored.fields().get(index), given.fields().get(index)) {
            (Some(stored), Some(given)) => field_difference(index, stored, given),
            (Some(stored), None) => Some(format!("the input lacks column {:?}", stored.name())),
            (None, given) => given.map(|given| format!("it lacks column {:?}", given.name())),
        }
    });
    field.or_else(|| {
        let in_folder = without_extents(given.clone().into());
        let is_kept = [given.metadata(), in_folder.metadata()].contains(&stored.metadata());
        (!is_kept).then(|| "the schema's metadata differs".into())
    })
}

fn field_difference(index: usize, stored: &Field, given: &Field) -> Option<String> {
    let name = stored.name();
    let aspect = if name != given.name() {
        let (number, other) = (index + 1, given.name());
        return Some(format!("column {number} is named {name:?}, and {other:?} in the input"));
    } else if stored.data_type() != given.data_type() {
        let (stored, given) = (stored.data_type(), given.data_type());
        return Some(format!("column {name:?} is {stored}, and {given} in the input"));
    } else if stored.is_nullable() != given.is_nullable() {
        "whether it may hold nulls"
    } else if stored.dict_is_ordered() != given.dict_is_ordered() {
        "whether its dictionary is ordered"
    } else if stored.metadata() != given.metadata() {
        "its metadata"
    } else {
        return None;
    };
    Some(format!("column {name:?} differs in {aspect}"))
}

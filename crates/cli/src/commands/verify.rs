//! `colfold verify`: checks a file on its own, and against the table that it was made from.

use std::path::PathBuf;

use arrow::datatypes::{Field, Schema};
use colfold_reader::Reader;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::flags::{InputFlags, SelectFlags};
use crate::location;
use crate::progress::Progress;
use crate::rows::Rows;
use crate::terminal;
use crate::wording::{abridged, counted, grouped};

const EXAMPLES: &str = "\
Examples:
  colfold verify sales.cfd
  colfold verify sales.cfd --against sales.csv
  colfold verify piped.cfd --against sales.csv --type units=int8";

/// Check checksums, statistics and the sort order, and that nothing was lost in converting
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("columns", |arg| arg.requires("against").help("As given to `convert`")))]
#[command(mut_arg("filter", |arg| arg.requires("against").help("As given to `convert`")))]
pub struct Args {
    /// .cfd files, folders of them or URLs, read as one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Also check for the same schema and rows as these inputs: floats bit for bit, and in order
    /// if FILE was written with --keep-order. Repeat the reading flags that `convert` had
    #[arg(long, num_args = 1.., value_name = "INPUT")]
    against: Vec<PathBuf>,

    #[command(flatten)]
    select: SelectFlags,

    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: Args) -> Result<()> {
    let reader = location::open(&args.files)?;
    let name = named(&args.files);
    let progress = Progress::start("verifying");
    reader.verify()?;
    drop(progress);
    let rows = counted(reader.rows(), "row");
    terminal::note(format_args!("{name}: {rows}; checksums, statistics and sort order are good"));
    if args.against.is_empty() {
        return Ok(());
    }

    let keeps_order = reader.inspect()?.iter().all(|file| file.keeps_order);
    let rows = Rows::open(&args.against, &args.input, &args.select, keeps_order)?;
    let against = named(&args.against);
    match difference(&reader, &rows, keeps_order)? {
        Some(difference) => Err(Error::Failed(format!("{name} is not {against}: {difference}"))),
        None => {
            let order = if keeps_order { ", in the same order" } else { "" };
            terminal::note(format_args!("{name}: the same schema and rows as {against}{order}"));
            Ok(())
        }
    }
}

fn named(paths: &[PathBuf]) -> String {
    match paths {
        [first, others @ ..] if !others.is_empty() => {
            format!("{} with {}", first.display(), counted(others.len() as u64, "other"))
        }
        _ => paths.iter().map(|path| path.display().to_string()).collect(),
    }
}

fn difference(reader: &Reader, input: &Rows, in_order: bool) -> Result<Option<String>> {
    let schema = reader.schema()?;
    if let Some(difference) = schema_difference(&schema, &input.schema) {
        return Ok(Some(difference));
    }
    let progress = Progress::start("reading");
    let (mut stored, mut given) = (Digest::new(&schema), Digest::new(&schema));
    input.for_each(&progress, |batch| given.add(batch))?;
    if given.rows != reader.rows() {
        let (stored, given) = (counted(reader.rows(), "row"), grouped(given.rows));
        return Ok(Some(format!("it has {stored}, and the input has {given}")));
    }
    for batch in reader.scan().build()? {
        stored.add(&batch?)?;
        progress.set("comparing", stored.rows, reader.rows());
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
        Some("it has the same rows in another order, and was written with --keep-order".into())
    } else {
        None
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
        (stored.metadata() != given.metadata()).then(|| "the schema's metadata differs".into())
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

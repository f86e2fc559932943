//! Any table to a `.cfd` file, a folder of them, or Parquet.

use std::io::Write;
use std::path::Path;

use colfold_files::walk::{files_below, is_companion, names_another_format};

use crate::input::InputRows;
use crate::parquet::{self, Candidates};
use crate::table::{PlanFile, table_columns};
use crate::{Error, ExportFormat, Locations, NewFile, NewTable, Options, Result, Written, message};

/// Converts tables to a `.cfd` file, or to Parquet with reordered rows if `output` ends in
/// `.parquet`.
///
/// The inputs are files of any format that colfold reads, folders of them, URLs, or `-` for
/// standard input, and they are read as one table. The output appears whole or not at all, and may
/// be one of the inputs.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let (input, output) = ("../../fixtures/sales.csv", folder.path().join("north.cfd"));
/// let north = colfold::Options::new().columns(["city", "units"]).filter("region = 'North'");
/// let written = colfold::convert(input, &output, &north)?;
/// assert_eq!((written.columns, written.rows), (2, colfold::open(&output)?.rows()));
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn convert(
    inputs: impl Into<Locations>,
    output: impl AsRef<Path>,
    options: &Options,
) -> Result<Written> {
    let (inputs, output) = (inputs.into(), output.as_ref());
    let (name, is_parquet) =
        (output.display(), ExportFormat::from_path(output) == Some(ExportFormat::Parquet));
    if let Some(option) = options.table.needing_folder().filter(|_| is_parquet) {
        return Err(Error::Options(message![option, " makes a folder of .cfd files, not Parquet"]));
    }
    let problem = if !is_parquet && names_another_format(output) {
        format!(
            "convert writes .cfd and .parquet files, not {name}; for text or Arrow, convert to \
             .cfd and then export that, as `colfold scan` does"
        )
    } else if let Some(input) = inputs.iter().find(|input| is_among(output, input)) {
        format!(
            "{name} is among the files of {}, so it would be read beside those it was made from; \
             remove it, or name the files to read",
            input.display()
        )
    } else if is_parquet {
        return to_parquet(&inputs, output, options);
    } else if options.table.append && inputs.iter().any(|input| is_same(input, output)) {
        format!("{name} is one of the inputs, so appending to it would double its rows")
    } else if options.table.append {
        let columns = table_columns(output, &options.store)?;
        let options = options.clone().reader(options.reader.clone().for_table(columns));
        return to_table(&inputs, &options, |options| NewTable::create(output, options));
    } else {
        return to_table(&inputs, options, |options| NewTable::create(output, options));
    };
    Err(Error::Usage(problem))
}

/// As [`convert`], but writes the bytes of one `.cfd` file to `stream`.
///
/// ```
/// let options = colfold::Options::new();
/// let written = colfold::convert_to_stream("../../fixtures/sales.csv", std::io::sink(), &options)?;
/// assert!(Some(written.bytes) < written.input_bytes);
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn convert_to_stream(
    inputs: impl Into<Locations>,
    stream: impl Write + Send + 'static,
    options: &Options,
) -> Result<Written> {
    if let Some(option) = options.table.needing_folder() {
        return Err(Error::Options(message![option, " makes a folder, and a stream is one file"]));
    }
    let create =
        |options: &_| NewTable::in_file(NewFile::stream(stream), "the output".as_ref(), options);
    to_table(&inputs.into(), options, create)
}

fn to_table(
    inputs: &Locations,
    options: &Options,
    create: impl FnOnce(&Options) -> Result<NewTable>,
) -> Result<Written> {
    // The rows are cut as they are read.
    let mut whole = options.clone();
    (whole.columns, whole.filter) = (None, None);
    let table = create(&whole)?;
    let rows = open(inputs, options)?;
    let mut writer = table.writer(rows.schema().clone())?;
    rows.for_each(|batch| writer.write(batch))?;
    Ok(with_input(writer.commit()?, &rows))
}

fn to_parquet(inputs: &Locations, output: &Path, options: &Options) -> Result<Written> {
    let candidates = Candidates::allowed_by(options.write_options())?;
    let plan_file = PlanFile::create(output, options)?;
    let mut file = NewFile::create(output, options.force, &options.store)?;
    let rows = open(inputs, options)?;
    let schema = rows.schema();
    let written =
        parquet::write(&mut file, schema, candidates, options, |visit| rows.for_each(visit));
    let (sizes, plan) = written.map_err(|error| error.with_output(output.display()))?;
    file.commit()?;
    plan_file.save(&plan)?;
    Ok(with_input(Written::new(sizes.rows, schema.fields().len(), sizes.bytes, plan), &rows))
}

fn open(inputs: &Locations, options: &Options) -> Result<InputRows> {
    let keeps_order = options.write_options().requested().keep_order;
    InputRows::open(inputs, options, keeps_order && !options.table.scatters_rows())
}

fn with_input(written: Written, rows: &InputRows) -> Written {
    let index_column = rows.index_column().map(str::to_owned);
    Written { input_bytes: rows.whole_bytes(), index_column, ..written }
}

fn is_same(a: &Path, b: &Path) -> bool {
    a == b || a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// Whether reading `folder` would read `output`, and other files too.
fn is_among(output: &Path, folder: &Path) -> bool {
    let (Ok(output), Ok(folder)) = (output.canonicalize(), folder.canonicalize()) else {
        return false;
    };
    let files = files_below(&folder).unwrap_or_default();
    let (own, others): (Vec<_>, Vec<_>) =
        files.iter().filter(|file| !is_companion(file)).partition(|file| file.starts_with(&output));
    !own.is_empty() && !others.is_empty()
}

//! The options that make the output a folder.

use std::time::Duration;

use colfold_format::named::{parse_count, parse_names, parse_switch};

use crate::{Error, Options, Result, Setting, parse_bytes};

#[derive(Clone, Debug, Default)]
pub(crate) struct TableOptions {
    pub max_file_size: Option<u64>,
    pub append: bool,
    pub partition_by: Vec<String>,
    pub abandon_after: Option<Duration>,
}

impl TableOptions {
    pub const NAMES: &[&str] = &["max_file_size", "append", "partition_by", "abandon_after"];

    pub fn set(mut self, name: &str, value: &str) -> Result<TableOptions> {
        match name {
            "max_file_size" => self.max_file_size = Some(parse_bytes(value)? as u64),
            "append" => self.append = parse_switch("append", value)?,
            "partition_by" if value.is_empty() => self.partition_by.clear(),
            "partition_by" => self.partition_by = parse_names("partition_by", value)?,
            "abandon_after" => {
                self.abandon_after =
                    Some(Duration::from_secs(parse_count("abandon_after", value)?));
            }
            _ => return Err(Error::Usage(format!("a table has no option {name:?}"))),
        }
        Ok(self)
    }

    /// An option among these that asks for a folder, whatever the output is called.
    pub fn needing_folder(&self) -> Option<Setting> {
        let asked = [
            ("append", self.append),
            ("partition_by", !self.partition_by.is_empty()),
            ("max_file_size", self.max_file_size.is_some()),
        ];
        asked.into_iter().find(|(_, is_asked)| *is_asked).map(|(name, _)| Setting::new(name))
    }

    /// Whether a row's place in the table may differ from that in the input, even if order is kept.
    pub fn scatters_rows(&self) -> bool {
        self.append || !self.partition_by.is_empty()
    }
}

impl Options {
    /// Makes the output a folder of files of at most this size, each a range of the sort key.
    pub fn max_file_size(mut self, bytes: u64) -> Options {
        self.table.max_file_size = Some(bytes);
        self
    }

    /// Adds the rows to the table in the output folder, all or none, and makes it if it is absent.
    /// They may bring new columns, or wider types. The table keeps its partitions and indexes.
    ///
    /// ```
    /// use colfold::arrow::array::{RecordBatchIterator, record_batch};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let table = folder.path().join("sales");
    /// let options = colfold::Options::new().append(true).partition_by(["city"]);
    /// for _day in 0..2 {
    ///     let batch = record_batch!(("city", Utf8, ["Oslo", "Rome"]), ("units", Int32, [3, 1]))?;
    ///     let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    ///     colfold::write(batches, &table, &options)?;
    /// }
    /// assert_eq!(colfold::open(table.join("city=Oslo"))?.rows(), 2);
    /// # Ok::<(), colfold::Error>(())
    /// ```
    pub fn append(mut self, append: bool) -> Options {
        self.table.append = append;
        self
    }

    /// Makes the output a folder with a subfolder such as `origin=JFK` for each value of these
    /// columns. `day(ts)` makes one for each day in UTC, and so do `year`, `month`, `week`, `hour`
    /// and `minute` for theirs.
    pub fn partition_by(mut self, keys: impl IntoIterator<Item = impl Into<String>>) -> Options {
        self.table.partition_by = keys.into_iter().map(Into::into).collect();
        self
    }

    /// How long a change to a table in an object store must have been silent for
    /// [`compact`](crate::compact) to undo it: an hour by default. A live one shows itself each minute.
    pub fn abandon_after(mut self, silence: Duration) -> Options {
        self.table.abandon_after = Some(silence);
        self
    }
}

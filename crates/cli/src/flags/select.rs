//! Which columns and rows of a table a command takes.

use colfold::named::parse_names;
use colfold::{Options, Reader, Scan};

use crate::error::Result;

#[derive(clap::Args, Clone, Debug)]
pub struct SelectFlags {
    /// Only these columns, in this order: a,b,user.name,"odd, name"
    #[arg(short, long, value_name = "NAMES")]
    columns: Vec<String>,

    /// Only the rows that meet a SQL condition: comparisons, AND, OR, NOT, IN, BETWEEN, LIKE and
    /// IS [NOT] NULL. Text goes in single quotes, and odd column names in double quotes
    #[arg(short = 'w', long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    pub filter: Option<String>,
}

impl SelectFlags {
    /// The names in `--columns`, if it was given.
    pub fn columns(&self) -> Result<Option<Vec<String>>> {
        (!self.columns.is_empty()).then(|| column_names("columns", &self.columns)).transpose()
    }

    pub fn add_to(&self, options: Options) -> Result<Options> {
        let options = self.columns()?.into_iter().fold(options, Options::columns);
        Ok(self.filter.iter().fold(options, Options::filter))
    }

    /// A scan of this part of `reader`.
    pub fn scan(&self, reader: &Reader) -> Result<Scan> {
        let mut scan = reader.scan();
        if let Some(names) = self.columns()? {
            scan = scan.columns(names);
        }
        if let Some(filter) = &self.filter {
            scan = scan.filter(filter);
        }
        Ok(scan)
    }
}

/// The names in each use of the flag for the option `name`.
pub fn column_names(name: &'static str, lists: &[String]) -> Result<Vec<String>> {
    let lists = lists.iter().map(|list| parse_names(name, list));
    Ok(lists.collect::<Result<Vec<_>, _>>()?.concat())
}

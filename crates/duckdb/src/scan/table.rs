//! A table as the planner sees it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use arrow::datatypes::{DataType, Field};
use colfold::expr::Expr;
use colfold::store::is_url;
use colfold::{Reader, StoreOptions};

use super::FILLER;
use super::arrays::{ColumnRoute, DistinctNames, fit_field};
use super::hints::FilterHints;
use crate::access::{permitted, store_options};
use crate::api::{Importer, SqlConstant, SqlContext, SqlExpression, SqlType, SqlValue};
use crate::failure::{Result, SqlFailure};
use colfold::metadata::field::DUCKDB_TYPE;

pub struct BoundTable {
    /// The filler, and then the table's.
    pub columns: Vec<BoundColumn>,
    pub rows: u64,
    locations: Vec<PathBuf>,
    store: StoreOptions,
    /// The open table, if it is remote and no scan has taken it yet.
    remote: Mutex<Option<Reader>>,
    hints: Mutex<FilterHints>,
}

pub struct BoundColumn {
    pub name: String,
    pub sql_type: SqlType,
    pub may_be_null: bool,
    pub(super) route: ColumnRoute,
}

impl BoundTable {
    pub fn open(
        context: SqlContext,
        locations: SqlValue,
        storage: &SqlValue,
        restore_types: &SqlValue,
    ) -> Result<BoundTable> {
        let location = |item: &SqlValue| match item.constant()? {
            Some(SqlConstant::Text(location)) => permitted(context, &location),
            _ => Err(SqlFailure::invalid(format!(
                "read_colfold takes a path or a URL, or a list of them, and not {}",
                item.text()?
            ))),
        };
        let Some(SqlConstant::Boolean(restore_types)) = restore_types.constant()? else {
            return Err(SqlFailure::invalid("restore_types takes true or false"));
        };
        let locations = locations.items()?.iter().map(location).collect::<Result<Vec<_>>>()?;
        let store = store_options(storage)?;
        let reader = colfold::open_with(&locations, &store)?;
        let schema = reader.schema()?;

        let filler = Arc::new(Field::new(FILLER, DataType::Int8, false));
        let mut names = DistinctNames::default();
        let mut routes = vec![ColumnRoute { stored: None, fitted: filler, is_cast: false }];
        names.add(FILLER);
        for (index, field) in schema.fields().iter().enumerate() {
            let fitted = fit_field(&names.add(field.name()), field);
            let fitted = fitted.map_err(|failure| failure.in_column(field.name()))?;
            routes.push(ColumnRoute {
                stored: Some((index, field.clone())),
                fitted,
                is_cast: false,
            });
        }
        let fitted = routes.iter().map(|route| route.fitted.clone()).collect();
        let types = Importer::new(context, fitted)?.sql_types()?;
        let columns = routes.into_iter().zip(types);
        let columns: Vec<_> = columns
            .map(|(route, imported)| BoundColumn::new(context, route, imported, restore_types))
            .collect();
        Ok(BoundTable {
            hints: Mutex::new(FilterHints::new(
                schema,
                columns.iter().map(|it| it.route.clone()).collect(),
            )),
            columns,
            rows: reader.estimated_rows()?,
            remote: Mutex::new(locations.iter().any(is_url).then_some(reader)),
            locations,
            store,
        })
    }

    /// Takes note of a filter that DuckDB applies to the table's rows.
    pub fn hint(&self, filter: &SqlExpression) {
        self.hints.lock().unwrap_or_else(PoisonError::into_inner).add(filter);
    }

    pub(super) fn hints(&self) -> Vec<Expr> {
        self.hints.lock().unwrap_or_else(PoisonError::into_inner).conditions.clone()
    }

    /// The table as it is now, since a prepared statement runs long after it was planned.
    pub(super) fn reader(&self) -> Result<Reader> {
        match self.remote.lock().unwrap_or_else(PoisonError::into_inner).take() {
            Some(reader) => Ok(reader),
            None => Ok(colfold::open_with(&self.locations, &self.store)?),
        }
    }
}

impl BoundColumn {
    fn new(context: SqlContext, route: ColumnRoute, imported: SqlType, restore: bool) -> Self {
        let field = route.stored.as_ref().map_or(&route.fitted, |(_, field)| field);
        // These can hold nulls whatever their field says.
        let hides_nulls = matches!(
            field.data_type(),
            DataType::Null
                | DataType::Dictionary(..)
                | DataType::RunEndEncoded(..)
                | DataType::Union(..)
        );
        // The name may be that of a type which only the writer's database had.
        let written = field.metadata().get(DUCKDB_TYPE).filter(|_| restore);
        let written = written.filter(|&name| imported.text().is_ok_and(|text| text != *name));
        let written = written.and_then(|name| SqlType::parse(context, name).ok());
        BoundColumn {
            name: route.fitted.name().clone(),
            may_be_null: field.is_nullable() || hides_nulls,
            route: ColumnRoute { is_cast: written.is_some(), ..route },
            sql_type: written.unwrap_or(imported),
        }
    }
}

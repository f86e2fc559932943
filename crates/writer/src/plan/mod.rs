//! A plan, as plain data. `planner` makes one, and `encode` follows it.

mod json;
mod json_models;
mod reference;

use colfold_format::layout::{
    Candidate, KeyPart, Order, Period, RowOrder, StoredReference, ValueOrder,
};
pub use reference::{PlannedClassifier, PlannedReference};

/// One column of a sort key.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SortColumn {
    /// Its name; dotted, for a struct's field.
    pub name: String,
    /// Whether greater values come first. Nulls are last either way.
    pub descending: bool,
    /// What its values are rounded down to.
    pub period: Option<Period>,
}

/// How a table is ordered, and which columns are coded from which. It is plain data: it can be
/// saved, and given to [`WriteOptions::plan`](crate::WriteOptions::plan) for other parts of a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The name of each leaf that the numbers below stand for.
    pub(crate) names: Vec<String>,
    pub(crate) order: Order,
    pub(crate) references: Vec<(usize, PlannedReference)>,
    pub(crate) candidates: Vec<Candidate>,
    /// A time or id column that the input was ordered by, and the rows no longer are.
    pub(crate) lost_order: Option<String>,
}

impl Plan {
    pub(crate) fn new(
        names: Vec<String>,
        order: Order,
        references: Vec<(usize, PlannedReference)>,
    ) -> Plan {
        Plan { names, order, references, candidates: Vec::new(), lost_order: None }
    }

    /// The sort key.
    pub fn key(&self) -> Vec<SortColumn> {
        let column = |part: &KeyPart| SortColumn {
            name: self.names[part.leaf].clone(),
            descending: part.descending,
            period: part.period,
        };
        self.order.key.iter().map(column).collect()
    }

    /// The sort key, each part as [`WriteOptions::sort_by`](crate::WriteOptions::sort_by) takes it.
    pub fn sort_key(&self) -> Vec<String> {
        self.order.key.iter().map(|part| part.describe(&self.names[part.leaf])).collect()
    }

    /// How rows are ordered on the key.
    pub fn row_order(&self) -> RowOrder {
        self.order.rows
    }

    /// How values rank in the key.
    pub fn value_order(&self) -> ValueOrder {
        self.order.values
    }

    /// A time or id column that the input was ordered by, and the rows no longer are.
    #[doc(hidden)]
    pub fn lost_order(&self) -> Option<String> {
        self.lost_order.clone()
    }

    /// The plan that a file follows, from what `Reader::stored_plan` gives.
    #[doc(hidden)]
    pub fn of_file(
        (names, order, stored): (Vec<String>, Order, Vec<(usize, StoredReference)>),
    ) -> Plan {
        let mut references: Vec<(usize, PlannedReference)> =
            stored.into_iter().map(|(leaf, stored)| (leaf, stored.into())).collect();
        references.retain(|(_, planned)| planned.leaves().all(|leaf| leaf < names.len()));
        Plan::new(names, order, references)
    }
}

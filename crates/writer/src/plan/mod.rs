//! Chooses the sort key, the row order and the references between columns.
//!
//! `choose` leads. `discover` finds how each column could be coded from others, and `search` finds
//! the keys that look best on a sample, given those references. As a sample underestimates runs,
//! `planner` then sorts the whole table on a `shortlist`, and settles the winner's references.

mod arithmetic;
mod choose;
mod discover;
mod estimate;
mod forest;
mod json;
mod lookups;
mod lost_order;
mod planner;
mod recipe;
mod scattered;
mod search;
mod shortlist;
mod sort_by;

pub use choose::{choose, choose_after};
use colfold_format::layout::{Candidate, KeyPart, Order, Reference};
use colfold_format::unknown_column;
pub use forest::Forest;
pub use recipe::{Recipe, Residual};
pub use scattered::scattered_contexts;
pub use sort_by::pinned_key;

use crate::intake::Shape;
use crate::{Error, Period, Result, RowOrder, ValueOrder};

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
    names: Vec<String>,
    pub(crate) order: Order,
    pub(crate) recipes: Vec<(usize, Recipe)>,
    pub(crate) candidates: Vec<Candidate>,
    /// A time or id column that the input was ordered by, and the rows no longer are.
    pub(crate) lost_order: Option<String>,
}

impl Plan {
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
    pub fn of_file((names, order, stored): (Vec<String>, Order, Vec<(usize, Reference)>)) -> Plan {
        let planned = |(leaf, Reference { contexts, terms, factor, copies, .. })| {
            let contexts = contexts.iter().map(|context| context.leaf).collect();
            (leaf, Recipe { contexts, terms, factor, copies })
        };
        let mut recipes: Vec<(usize, Recipe)> = stored.into_iter().map(planned).collect();
        recipes.retain(|(_, recipe)| recipe.leaves().all(|leaf| leaf < names.len()));
        Plan { names, order, recipes, candidates: Vec::new(), lost_order: None }
    }

    /// The plan for a table whose columns may stand elsewhere. References to columns that it lacks
    /// are dropped, as they only affect the size.
    pub(crate) fn applied_to(&self, shape: &Shape, keeps_input: bool) -> Result<Plan> {
        let names: Vec<String> = shape.leaves.iter().map(|leaf| leaf.name.clone()).collect();
        let mut by_name: hashbrown::HashMap<&str, Vec<usize>> = hashbrown::HashMap::new();
        shape
            .in_rows()
            .for_each(|leaf| by_name.entry(&shape.leaves[leaf].name).or_default().push(leaf));
        let same = names == self.names;
        let places = |leaf: usize| match by_name.get(&self.names[leaf][..]) {
            Some(places) if same => places.iter().copied().filter(|&at| at == leaf).collect(),
            places => places.cloned().unwrap_or_default(),
        };
        let place = |leaf: usize| places(leaf).first().copied();
        let mut order = Order { key: Vec::new(), keeps_input, ..self.order };
        for part in &self.order.key {
            if place(part.leaf).is_none() {
                let cause =
                    unknown_column(&self.names[part.leaf], names.iter().map(String::as_str));
                return Err(Error::Usage(format!("the plan doesn't fit: {cause}")));
            }
            // A name that comes again stands for the next leaf that has it, if there is one.
            let mut parts = places(part.leaf).into_iter().map(|leaf| KeyPart { leaf, ..*part });
            let Some(part) = parts.find(|part| !order.settles(part)) else { continue };
            // Unlike the user, the planner may sort on shapes, such as the lengths of lists.
            order.key.push(if part.period.is_none() {
                part
            } else {
                sort_by::checked(shape, part)?
            });
        }
        let recipes = self
            .recipes
            .iter()
            .filter_map(|(leaf, recipe)| Some((place(*leaf)?, recipe.renumbered(place)?)))
            .collect();
        Ok(Plan { names, order, recipes, candidates: Vec::new(), lost_order: None })
    }
}

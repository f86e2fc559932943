//! Plans as JSON, with columns by name.

use colfold_format::layout::{KeyPart, Order, Term};
use serde::{Deserialize, Serialize};

use super::json_models::{SavedClassifier, SavedFormula};
use super::{Plan, PlannedReference};
use crate::{Error, Result};

/// A plan has version 2 only if it has a formula or classifiers.
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedPlan {
    colfold_plan: u32,
    sort_key: Vec<SavedPart>,
    row_order: String,
    value_order: String,
    #[serde(default)]
    references: Vec<SavedReference>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedPart {
    column: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    descending: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    period: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct SavedReference {
    column: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    lookup: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    plus: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    minus: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    times: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    copies: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    splices: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    formula: Option<SavedFormula>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    grouped_by: Vec<SavedClassifier>,
}

impl Plan {
    /// The plan as JSON.
    pub fn to_json(&self) -> String {
        let name = |leaf: usize| self.names[leaf].clone();
        let reference = |(leaf, planned): &(usize, PlannedReference)| {
            let terms = |negative| {
                planned
                    .terms
                    .iter()
                    .filter(|term| term.negative == negative)
                    .map(|term| name(term.leaf))
                    .collect()
            };
            SavedReference {
                column: name(*leaf),
                lookup: planned.contexts.iter().copied().map(name).collect(),
                plus: terms(false),
                minus: terms(true),
                times: planned.factor.map(name),
                copies: planned.copies.map(name),
                splices: planned.splices.iter().copied().map(name).collect(),
                formula: planned.formula.as_ref().map(|it| SavedFormula::of(it, &self.names)),
                grouped_by: planned
                    .classifiers
                    .iter()
                    .map(|it| SavedClassifier::of(it, &self.names))
                    .collect(),
            }
        };
        let part = |part: &KeyPart| SavedPart {
            column: name(part.leaf),
            descending: part.descending,
            period: part.period.map(|period| period.name().into()),
        };
        let saved = SavedPlan {
            colfold_plan: if self.references.iter().any(|it| it.1.needs_format_2()) {
                VERSION
            } else {
                1
            },
            sort_key: self.order.key.iter().map(part).collect(),
            row_order: self.order.rows.name().into(),
            value_order: self.order.values.name().into(),
            references: self.references.iter().map(reference).collect(),
        };
        serde_json::to_string_pretty(&saved).expect("strings and lists always serialise")
    }

    /// Reads what [`Plan::to_json`] wrote.
    pub fn from_json(json: &str) -> Result<Plan> {
        let invalid =
            |error: serde_json::Error| Error::Usage(format!("this is not a colfold plan: {error}"));
        let value: serde_json::Value =
            serde_json::from_str(json.trim_start_matches('\u{feff}')).map_err(invalid)?;
        if let Some(version) =
            value["colfold_plan"].as_u64().filter(|&version| version > VERSION.into())
        {
            return Err(Error::Newer {
                part: "the plan".into(),
                feature: format!("plan version {version}"),
            });
        }
        let saved: SavedPlan = serde_json::from_value(value).map_err(invalid)?;
        let mut names = Vec::new();
        let mut leaf = |name: String| {
            names.push(name);
            names.len() - 1
        };
        let mut key = Vec::new();
        for SavedPart { column, descending, period } in saved.sort_key {
            key.push(KeyPart {
                leaf: leaf(column),
                descending,
                period: period.map(|period| period.parse()).transpose()?,
            });
        }
        let mut references = Vec::new();
        for SavedReference {
            column,
            lookup,
            plus,
            minus,
            times,
            copies,
            splices,
            formula,
            grouped_by,
        } in saved.references
        {
            let signed = plus
                .into_iter()
                .map(|name| (name, false))
                .chain(minus.into_iter().map(|name| (name, true)));
            let terms =
                signed.map(|(name, negative)| Term { leaf: leaf(name), negative }).collect();
            let contexts = lookup.into_iter().map(&mut leaf).collect();
            let planned = PlannedReference {
                contexts,
                terms,
                factor: times.map(&mut leaf),
                copies: copies.map(&mut leaf),
                splices: splices.into_iter().map(&mut leaf).collect(),
                formula: formula.map(|it| it.read(&mut leaf)).transpose()?,
                classifiers: grouped_by.into_iter().map(|it| it.read(&mut leaf)).collect(),
            };
            references.push((leaf(column), planned));
        }
        let order = Order {
            key,
            rows: saved.row_order.parse()?,
            values: saved.value_order.parse()?,
            keeps_input: false,
        };
        Ok(Plan::new(names, order, references))
    }
}

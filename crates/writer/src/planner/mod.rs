//! Chooses the sort key, the row order and the references between columns.
//!
//! `choose` leads. On a `survey` of a sample, `discover` finds how each column could be coded from
//! others, and `search` finds the keys that look best, given those references. As a sample
//! underestimates runs, `weigh` then sorts the whole table on a `shortlist`, and `settle`
//! picks the winner's references.

mod arithmetic;
mod arrival;
mod averages;
mod choose;
mod combine;
mod discover;
mod given;
mod groups;
mod lookups;
mod probes;
mod regression;
mod scattered;
mod search;
mod settle;
mod shortlist;
mod splices;
mod survey;
mod trial;
mod weigh;

pub use choose::{choose, choose_after};
pub use given::{pinned_key, settings_of};
pub use scattered::{fingerprint, scattered_contexts};

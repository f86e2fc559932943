//! Coding a leaf from other leaves: what the planner and the encoder both need of it.

mod classes;
mod graph;
mod residual;
pub mod splice;

pub use classes::{class_source, cuts};
pub use graph::ReferenceGraph;
pub use residual::Residual;

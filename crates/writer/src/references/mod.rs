//! Coding a leaf from other leaves: what the planner and the encoder both need of it.

mod graph;
mod residual;

pub use graph::ReferenceGraph;
pub use residual::Residual;

//! The physics: distances, and what a packet costs.

pub mod geometry;
pub mod radio;

//! Scratch that every step shares. Nothing in it outlives the call that wrote it.

use super::shape::Shape;
use crate::Network;

pub struct Bench<'a> {
    pub shape: Shape<'a>,
    /// The second tree of an exchange.
    pub other_shape: Shape<'a>,
    /// Each node's spend per round in one tree, and in a second one to compare it with.
    pub spend: &'a mut [f32],
    pub other_spend: &'a mut [f32],
    /// A number for each node, or a list of nodes.
    pub list: &'a mut [u16],
}

/// Each node's spend in one round of a tree (a<sub>ij</sub> in the paper).
pub fn spend_of(network: &Network, slots: &[u16], spend: &mut [f32]) {
    spend[..slots.len()].fill(0.0);
    for link in network.tree_links(slots) {
        spend[link.from.index()] += link.tx as f32;
        spend[link.to.index()] += link.rx as f32;
    }
}

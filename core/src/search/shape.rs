//! Keeps a tree a tree, within the depth limit, while its sensors change parent.

use crate::network::NONE;
use crate::proof::price;
use crate::{Network, NodeId};

pub struct Shape<'a> {
    /// Each node's parent; [`NONE`] for a sink. Walks through this array take a third of the time
    /// of walks through the links.
    pub parent: &'a mut [u16],
    /// At least the hops from each node's deepest descendant. Kept only under a depth limit.
    pub height: &'a mut [u16],
    pub limit: Option<u16>,
    pub sinks: usize,
}

impl Shape<'_> {
    fn load_parents(&mut self, network: &Network, slots: &[u16]) {
        for (node, parent) in self.parent[..slots.len()].iter_mut().enumerate() {
            *parent = network.parent(slots, node);
        }
    }

    /// Takes a valid tree.
    pub fn load(&mut self, network: &Network, slots: &[u16]) {
        self.load_parents(network, slots);
        if self.limit.is_some() {
            self.height[..slots.len()].fill(0);
            // The last nodes first, as a file usually lists the far ones late.
            (0..slots.len()).rev().filter(|node| slots[*node] != NONE).for_each(|node| self.lift(node));
        }
    }

    /// Raises the heights above `node` to fit its own.
    fn lift(&mut self, mut node: usize) {
        while node >= self.sinks && self.height[self.above(node)] <= self.height[node] {
            self.height[self.above(node)] = self.height[node] + 1;
            node = self.above(node);
        }
    }

    fn above(&self, node: usize) -> usize {
        self.parent[node].into()
    }

    /// Whether `node` can send to `to` without a cycle or too long a path.
    pub fn allows(&self, node: usize, to: NodeId) -> bool {
        let mut room = self.limit.map_or(NONE, |limit| limit.saturating_sub(self.height[node]));
        let mut at = to.index();
        while at >= self.sinks && at != node && room > 0 {
            (at, room) = (self.above(at), room - 1);
        }
        at < self.sinks && room > 0
    }

    /// Whether `node` can exchange its parents in this tree and another.
    pub fn allows_exchange(&self, other: &Self, node: usize) -> bool {
        self.allows(node, NodeId(other.parent[node])) && other.allows(node, NodeId(self.parent[node]))
    }

    /// Makes a move that is allowed.
    pub fn attach(&mut self, node: usize, to: NodeId) {
        self.parent[node] = to.0;
        if self.limit.is_some() {
            self.lift(node);
        }
    }

    /// Prepares [`Self::arrives`] for any choice of links, and returns the depth limit.
    fn load_loosely(&mut self, network: &Network, slots: &[u16]) -> u16 {
        self.load_parents(network, slots);
        // `height` holds upper bounds on depth here. Mending never deepens a sound node.
        self.height[..slots.len()].fill(NONE);
        self.height[..self.sinks].fill(0);
        self.limit.unwrap_or(NONE).min((slots.len() - 1) as u16)
    }

    /// Whether a choice of links is a tree within the depth limit.
    pub fn fits(&mut self, network: &Network, slots: &[u16]) -> bool {
        let limit = self.load_loosely(network, slots);
        (0..slots.len()).all(|node| !network.reaches(node) || self.arrives(node, limit))
    }

    /// Makes a valid tree within the depth limit out of any choice of live links, with gaps and
    /// cycles, changing little. The limit must be at least the hop radius.
    pub fn mend(&mut self, network: &Network, slots: &mut [u16], multipliers: &[u32]) {
        let limit = self.load_loosely(network, slots);
        for sensor in (self.sinks..slots.len()).filter(|sensor| network.reaches(*sensor)) {
            let (mut node, mut room) = (sensor, limit);
            while !self.arrives(node, room) {
                // The cheapest parent that is shallow enough. Failing that, one nearer to the
                // sink, which is then mended in its turn.
                let mut best = None;
                for (slot, link) in network.live_exits(node) {
                    let sound = self.arrives(link.to.index(), room - 1);
                    let rank = (!sound, price(link, multipliers), slot, link.to);
                    if (sound || network.hops(link.to.index()) < network.hops(node))
                        && best.is_none_or(|best| rank < best)
                    {
                        best = Some(rank);
                    }
                }
                let Some((_, _, slot, parent)) = best else { break };
                (slots[node], self.parent[node]) = (slot, parent.0);
                (node, room) = (parent.index(), room - 1);
            }
        }
    }

    /// Whether `start` reaches the sink in at most `room` hops.
    fn arrives(&mut self, start: usize, room: u16) -> bool {
        let (mut node, mut hops) = (start, 0);
        while self.height[node] > room - hops {
            if hops == room || self.parent[node] == NONE {
                return false;
            }
            (node, hops) = (self.above(node), hops + 1);
        }
        let (base, mut node) = (self.height[node], start);
        for hop in (1..=hops).rev() {
            self.height[node] = base + hop;
            node = self.above(node);
        }
        true
    }
}

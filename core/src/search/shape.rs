//! Keeps a tree a tree, within the depth limit, while its sensors change parent.

use crate::network::NONE;
use crate::proof::price;
use crate::{Network, NodeId};

pub struct Shape<'a> {
    /// Each node's parent, the sink being its own. Walks through this array take a third of the
    /// time of walks through the links.
    pub parent: &'a mut [u16],
    /// At least the hops from each node's deepest descendant. Kept only under a depth limit.
    pub height: &'a mut [u16],
    pub limit: Option<u16>,
}

impl Shape<'_> {
    pub fn load_parents(&mut self, network: &Network, slots: &[u16]) {
        self.parent[..slots.len()].fill(NONE);
        self.parent[0] = 0;
        for link in network.tree_links(slots) {
            self.parent[link.from.index()] = link.to.0;
        }
    }

    /// Finds the heights in a valid tree. `pending` is scratch for every node.
    pub fn load_heights(&mut self, pending: &mut [u16]) {
        if self.limit.is_none() {
            return;
        }
        let nodes = pending.len();
        self.height[..nodes].fill(0);
        pending.fill(0);
        for &parent in self.parent[..nodes].iter().filter(|parent| **parent != NONE) {
            pending[usize::from(parent)] += 1;
        }
        // From each leaf upward, for as long as a node has heard from all its children.
        for mut node in 0..nodes {
            while pending[node] == 0 && self.parent[node] != NONE {
                pending[node] = NONE;
                let above = self.above(node);
                self.height[above] = self.height[above].max(self.height[node] + 1);
                pending[above] -= 1;
                node = above;
            }
        }
    }

    fn above(&self, node: usize) -> usize {
        self.parent[node].into()
    }

    /// Whether `node` can send to `to` without a cycle or too long a path.
    pub fn allows(&self, node: usize, to: NodeId) -> bool {
        let mut room = self.limit.map_or(NONE, |limit| limit.saturating_sub(self.height[node]));
        let mut at = to.index();
        while at != 0 && at != node && room > 0 {
            (at, room) = (self.above(at), room - 1);
        }
        at == 0 && room > 0
    }

    /// Whether `node` can exchange its parents in this tree and another.
    pub fn allows_exchange(&self, other: &Self, node: usize) -> bool {
        if self.limit.is_some() {
            return self.allows(node, NodeId(other.parent[node])) && other.allows(node, NodeId(self.parent[node]));
        }
        // Two walks in one loop wait for their loads together, and stop at the first cycle.
        let (mut here, mut there) = (other.above(node), self.above(node));
        while (here | there != 0) & (here != node) & (there != node) {
            (here, there) = (self.above(here), other.above(there));
        }
        here | there == 0
    }

    /// Makes a move that is allowed.
    pub fn attach(&mut self, mut node: usize, to: NodeId) {
        self.parent[node] = to.0;
        while self.limit.is_some() && node != 0 {
            let above = self.above(node);
            if self.height[above] > self.height[node] {
                break;
            }
            self.height[above] = self.height[node] + 1;
            node = above;
        }
    }

    /// Makes a valid tree within the depth limit out of any choice of live links, with gaps and
    /// cycles, changing little. The limit must be at least the hop radius.
    pub fn mend(&mut self, network: &Network, slots: &mut [u16], multipliers: &[u32]) {
        self.load_parents(network, slots);
        let most = (slots.len() - 1) as u16;
        let limit = self.limit.map_or(most, |limit| limit.min(most));
        // `height` holds upper bounds on depth here. Mending never deepens a sound node.
        self.height[..slots.len()].fill(NONE);
        self.height[0] = 0;
        for sensor in (1..slots.len()).filter(|sensor| network.reaches(*sensor)) {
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

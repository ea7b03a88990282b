//! The moves that lower the augmented Lagrangian: a new parent for one sensor, parents exchanged
//! between two trees, rounds shifted between two trees, and a new tree for an unused one.

use super::float::{change, rise};
use super::{Workspace, quantise, spend_of};
use crate::network::NONE;

/// A revived tree gets one round in this many: too few to upset the loads, enough to be judged.
const SLIVER: u64 = 3000;
/// Under a depth limit one revived tree in this many is priced. A copy of a good tree usually
/// beats a priced one that has been cut down, but copies alone lose variety.
const PRICED_IF_LIMITED: usize = 4;

impl Workspace<'_> {
    /// Gives each sensor of a tree, in turn, its best listed parent.
    pub(super) fn reparent(&mut self, tree: usize) {
        let rounds = self.pool.rounds(tree) as f32;
        let (network, slots) = (&self.network, self.pool.tree_mut(tree));
        let nodes = slots.len();
        let (level, slope) = (&mut self.pressure.level[..nodes], &self.pressure.slope[..nodes]);
        self.shape.load_parents(network, slots);
        self.shape.load_heights(&mut self.pricer.group[..nodes]);
        let mut looked = 2 * nodes;
        for node in 1..nodes {
            let slot = slots[node];
            if slot == NONE {
                continue;
            }
            let exits = network.exits(node);
            let old = &exits[usize::from(slot)];
            let rate = rounds * slope[node];
            let received = |to: usize, rx: u32| rounds * slope[to] * rx as f32;
            // The levels without this sensor's packet, and what putting it back would cost.
            let old_rx = received(old.to.index(), old.rx);
            let (own, parents) = (level[node] - rate * old.tx as f32, level[old.to.index()] - old_rx);
            let (mut best, mut least) = (slot, rise(own, rate * old.tx as f32) + rise(parents, old_rx));
            let listed = self.shortlist.of(network, node);
            looked += listed.len();
            for &candidate in listed {
                let link = &exits[usize::from(candidate)];
                let to = link.to.index();
                let cost = rise(own, rate * link.tx as f32) + rise(level[to], received(to, link.rx));
                if cost < least && candidate != slot && self.shape.allows(node, link.to) {
                    (best, least) = (candidate, cost);
                }
            }
            if best != slot {
                let new = &exits[usize::from(best)];
                level[node] = own + rate * new.tx as f32;
                level[old.to.index()] = parents;
                level[new.to.index()] += received(new.to.index(), new.rx);
                slots[node] = best;
                self.shape.attach(node, new.to);
            }
        }
        self.work += looked as u64;
    }

    /// Lets each sensor exchange its parents in two trees, and then moves rounds between them.
    /// An exchange moves only the difference of their rounds: a far finer step than a new
    /// parent in one tree.
    pub(super) fn trade(&mut self, tree: usize, other: usize) {
        let rounds = self.pool.rounds(tree).wrapping_sub(self.pool.rounds(other)) as i64 as f32;
        let (network, (here, there)) = (&self.network, self.pool.pair_mut(tree, other));
        let nodes = here.len();
        let (level, slope) = (&mut self.pressure.level[..nodes], &self.pressure.slope[..nodes]);
        let difference = &mut self.other_spend[..nodes];
        difference.fill(0.0);
        // Listing the sensors that differ first spares the loop below a branch it cannot predict.
        let mut count = 0;
        for (node, (a, b)) in here.iter().zip(&*there).enumerate() {
            self.fresh[count] = node as u16;
            count += usize::from(a != b);
        }
        let differing = self.fresh[..count].iter().map(|node| usize::from(*node));
        self.shape.load_parents(network, here);
        self.other_shape.parent[..nodes].copy_from_slice(&self.shape.parent[..nodes]);
        differing.clone().for_each(|node| self.other_shape.parent[node] = network.exit(node, there[node]).to.0);
        self.shape.load_heights(&mut self.pricer.group[..nodes]);
        self.other_shape.load_heights(&mut self.pricer.group[..nodes]);
        for node in differing {
            let (old, new) = (network.exit(node, here[node]), network.exit(node, there[node]));
            let touched = [node, old.to.index(), new.to.index()];
            let energies = [new.tx as f32 - old.tx as f32, -(old.rx as f32), new.rx as f32];
            let mut rises = [0, 1, 2].map(|at| energies[at] * slope[touched[at]]);
            let gain: f32 = [0, 1, 2].iter().map(|&at| change(level[touched[at]], rounds * rises[at])).sum();
            if gain < 0.0 && self.shape.allows_exchange(&self.other_shape, node) {
                core::mem::swap(&mut here[node], &mut there[node]);
                self.shape.attach(node, new.to);
                self.other_shape.attach(node, old.to);
                for (node, rise) in touched.iter().zip(&mut rises) {
                    level[*node] += rounds * *rise;
                    *rise = -*rise;
                }
            }
            touched.iter().zip(rises).for_each(|(node, rise)| difference[*node] += rise);
        }
        self.work += (nodes / 2 + 3 * count) as u64;
        self.shift_along(tree, other);
    }

    /// Gives a tree that has lost all its rounds a sliver of the longest one's, and new links:
    /// the cheapest tree at the current levels. That makes the moves that no single sensor can,
    /// such as turning a path around.
    pub(super) fn revive(&mut self, tree: usize) {
        self.pool.split_largest(tree, 1 + self.pool.total() / SLIVER);
        let (rounds, limited) = (self.pool.rounds(tree), self.shape.limit.is_some());
        if rounds > 0 && (!limited || self.draw(PRICED_IF_LIMITED) == 0) {
            quantise(self.prices, self.pressure.level_prices());
            self.price_listed();
            spend_of(&self.network, self.pool.tree(tree), self.other_spend);
            self.admit(tree, rounds);
            spend_of(&self.network, self.pool.tree(tree), self.spend);
            self.pressure.difference(self.other_spend, self.spend);
            self.pressure.apply(self.other_spend, rounds as f32);
        }
        if limited {
            self.reparent(tree);
        }
    }

    /// Moves the best whole number of rounds between two trees.
    pub(super) fn shift(&mut self, from: usize, to: usize) {
        spend_of(&self.network, self.pool.tree(from), self.other_spend);
        spend_of(&self.network, self.pool.tree(to), self.spend);
        self.pressure.difference(self.other_spend, self.spend);
        self.work += 2 * self.network.node_count() as u64;
        self.shift_along(from, to);
    }

    /// The same, given the trees' difference in `other_spend`.
    fn shift_along(&mut self, from: usize, to: usize) {
        let ideal = self.pressure.best_move(self.other_spend);
        let (from, to, sign) = if ideal > 0.0 { (from, to, 1.0) } else { (to, from, -1.0) };
        let mut count = self.pool.rounds(from).min((sign * ideal + 0.5) as u64);
        // The ideal ignores nodes that the move would put under pressure, so it can overshoot.
        while count > 0 && self.pressure.change(self.other_spend, sign * count as f32) >= 0.0 {
            count /= 4;
        }
        self.work += self.network.node_count() as u64 / 2;
        if count > 0 {
            self.pressure.apply(self.other_spend, sign * count as f32);
            self.pool.set_rounds(from, self.pool.rounds(from) - count);
            self.pool.set_rounds(to, self.pool.rounds(to) + count);
        }
    }
}

//! The moves that lower the augmented Lagrangian: a new parent for one sensor, parents exchanged
//! between two trees, and rounds shifted between two trees.

use super::Rules;
use super::bench::Bench;
use super::float::{change, rise};
use super::pool::{Pool, Ties};
use super::pressure::Pressure;
use super::shortlist::Shortlist;
use crate::Network;
use crate::dice::Dice;
use crate::network::NONE;

/// What a move may touch. The plan and the bound are out of its reach.
pub struct Mover<'m, 'a> {
    pub network: &'m Network<'a>,
    pub rules: Rules,
    pub dice: &'m mut Dice,
    pub shortlist: &'m Shortlist<'a>,
    pub pool: &'m mut Pool<'a>,
    pub pressure: &'m mut Pressure<'a>,
    pub bench: &'m mut Bench<'a>,
    pub work: &'m mut u64,
}

impl Mover<'_, '_> {
    /// Gives each sensor of a tree, in turn, its best listed parent.
    pub fn improve(&mut self, tree: usize) {
        if self.rules.tariff.per_packet.is_some() { self.reroute(tree) } else { self.reparent(tree) }
    }

    fn reparent(&mut self, tree: usize) {
        let (network, rounds, Rules { stickiness, noise, .. }) =
            (self.network, self.pool.rounds(tree) as f32, self.rules);
        let nodes = network.node_count();
        let (level, slope) = (&mut self.pressure.level[..nodes], &self.pressure.slope[..nodes]);
        self.bench.shape.load(network, self.pool.tree(tree));
        let mut looked = 2 * nodes;
        for node in self.dice.tour(network.sinks()..nodes) {
            let slot = self.pool.tree(tree)[node];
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
            let plain = stickiness + noise == 0.0;
            if plain && least == 0.0 {
                continue;
            }
            let (listed, ties) =
                (self.shortlist.of(network, node), if plain { Ties::NONE } else { self.pool.ties(tree, node) });
            looked += listed.len();
            for &candidate in listed {
                let link = &exits[usize::from(candidate)];
                let to = link.to.index();
                let mut cost = rise(own, rate * link.tx as f32) + rise(level[to], received(to, link.rx));
                if !plain {
                    cost += stickiness * ties.strain(slot, candidate) - self.dice.noise(noise);
                }
                if cost < least && candidate != slot && self.bench.shape.allows(node, link.to) {
                    (best, least) = (candidate, cost);
                }
            }
            if best != slot {
                let new = &exits[usize::from(best)];
                level[node] = own + rate * new.tx as f32;
                level[old.to.index()] = parents;
                level[new.to.index()] += received(new.to.index(), new.rx);
                self.pool.tree_mut(tree)[node] = best;
                self.bench.shape.attach(node, new.to);
            }
        }
        *self.work += looked as u64;
    }

    /// Lets each sensor exchange its parents in two trees, and then moves rounds between them.
    /// An exchange moves only the difference of their rounds: a far finer step than a new
    /// parent in one tree.
    pub fn trade(&mut self, tree: usize, other: usize) {
        if self.rules.tariff.per_packet.is_some() {
            return self.shift(tree, other);
        }
        let rounds = self.pool.rounds(tree).wrapping_sub(self.pool.rounds(other)) as i64 as f32;
        let (network, here, there) = (self.network, self.pool.tree(tree), self.pool.tree(other));
        let (nodes, stickiness) = (here.len(), self.rules.stickiness);
        let (level, slope) = (&mut self.pressure.level[..nodes], &self.pressure.slope[..nodes]);
        let difference = &mut self.bench.other_spend[..nodes];
        difference.fill(0.0);
        // Listing the sensors that differ first spares the loop below a branch it cannot predict.
        let mut count = 0;
        for (node, (a, b)) in here.iter().zip(there).enumerate() {
            self.bench.list[count] = node as u16;
            count += usize::from(a != b);
        }
        let differing = self.bench.list[..count].iter().map(|node| usize::from(*node));
        let mut loaded = false;
        for node in differing {
            let (ours, theirs) = (self.pool.tree(tree)[node], self.pool.tree(other)[node]);
            let (old, new) = (network.exit(node, ours), network.exit(node, theirs));
            let touched = [node, old.to.index(), new.to.index()];
            let energies = [new.tx as f32 - old.tx as f32, -(old.rx as f32), new.rx as f32];
            let mut rises = [0, 1, 2].map(|at| energies[at] * slope[touched[at]]);
            let gain: f32 = [0, 1, 2].iter().map(|&at| change(level[touched[at]], rounds * rises[at])).sum();
            let strain = if stickiness > 0.0 { stickiness * self.pool.exchange_strain(tree, other, node) } else { 0.0 };
            if gain + strain < 0.0 && !core::mem::replace(&mut loaded, true) {
                self.bench.shape.load(network, self.pool.tree(tree));
                self.bench.other_shape.load(network, self.pool.tree(other));
            }
            if gain + strain < 0.0 && self.bench.shape.allows_exchange(&self.bench.other_shape, node) {
                self.pool.tree_mut(tree)[node] = theirs;
                self.pool.tree_mut(other)[node] = ours;
                self.bench.shape.attach(node, new.to);
                self.bench.other_shape.attach(node, old.to);
                for (node, rise) in touched.iter().zip(&mut rises) {
                    level[*node] += rounds * *rise;
                    *rise = -*rise;
                }
            }
            touched.iter().zip(rises).for_each(|(node, rise)| difference[*node] += rise);
        }
        *self.work += (nodes / 2 + 3 * count) as u64;
        self.shift_along(tree, other);
    }

    /// Moves the best whole number of rounds between two trees.
    pub fn shift(&mut self, from: usize, to: usize) {
        self.rules.tariff.spend(self.network, self.pool.tree(from), self.bench.counts, self.bench.other_spend);
        self.rules.tariff.spend(self.network, self.pool.tree(to), self.bench.counts, self.bench.spend);
        self.pressure.difference(self.bench.other_spend, self.bench.spend);
        *self.work += 2 * self.network.node_count() as u64;
        self.shift_along(from, to);
    }

    /// The same, given the trees' difference in `other_spend`.
    fn shift_along(&mut self, from: usize, to: usize) {
        let ideal = self.pressure.best_move(self.bench.other_spend);
        let (from, to, sign) = if ideal > 0.0 { (from, to, 1.0) } else { (to, from, -1.0) };
        let mut count = self.pool.rounds(from).saturating_sub(self.pool.floor(from)).min((sign * ideal + 0.5) as u64);
        // The ideal ignores nodes that the move would put under pressure, so it can overshoot.
        while count > 0 && self.pressure.change(self.bench.other_spend, sign * count as f32) >= 0.0 {
            count /= 4;
        }
        *self.work += self.network.node_count() as u64 / 2;
        if count > 0 {
            self.pressure.apply(self.bench.other_spend, sign * count as f32);
            self.pool.set_rounds(from, self.pool.rounds(from) - count);
            self.pool.set_rounds(to, self.pool.rounds(to) + count);
        }
    }
}

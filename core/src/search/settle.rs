//! From the pool to a plan, in exact integers. No other code writes trees into the plan, so
//! whatever the floats of the search do, the plan never overspends a battery.

use super::{Workspace, spend_of};
use crate::Network;

/// Energy per node: what is `left`, and what one round of one tree makes `due`.
pub struct Ledger<'a> {
    pub left: &'a mut [u64],
    pub due: &'a mut [u64],
}

impl Ledger<'_> {
    pub fn open(&mut self, network: &Network) {
        for node in 0..network.node_count() {
            self.left[node] = network.energy(node).unwrap_or(0);
        }
    }

    /// Pays for as many rounds of a tree as there is energy for, up to `rounds`.
    pub fn pay(&mut self, network: &Network, slots: &[u16], mut rounds: u64) -> u64 {
        let due = &mut self.due[..network.node_count()];
        due.fill(0);
        for link in network.tree_links(slots) {
            due[link.from.index()] += u64::from(link.tx);
            due[link.to.index()] += u64::from(link.rx);
        }
        for (node, (due, left)) in due.iter_mut().zip(&*self.left).enumerate() {
            if network.energy(node).is_none() {
                *due = 0;
            } else if due.checked_mul(rounds).is_none_or(|total| total > *left) {
                rounds = left / *due;
            }
        }
        for (due, left) in due.iter().zip(&mut *self.left) {
            *left -= due * rounds;
        }
        rounds
    }
}

/// Lets a plan that fits exactly be tried although the float loads say it is a hair over.
const ROUNDING: f32 = 2e-6;

/// Sweeps between fresh sums of the loads; the drift in between stays under [`ROUNDING`].
const MEASURE_EVERY: u32 = 16;
/// From this stiffness on, loads are even enough that any pool that fits may be the best of all.
const END_GAME: f32 = 20.0;
/// Changes of less than one round in this many are not chased, so long lives take no longer.
const GRAIN: u64 = 20_000;

impl Workspace<'_> {
    /// The rounds that the pool would last if its trees could be scaled freely.
    pub(super) fn reach(&self) -> u64 {
        let reach = self.pool.total() as f32 * (1.0 + ROUNDING) / self.pressure.peak();
        (reach as u64).min(self.proof.bound)
    }

    /// Between sweeps: keeps the pool as the plan if it has become better, aims at more rounds,
    /// and sets the levels for the next sweep.
    pub(super) fn review(&mut self, stiffness: f32, sweep: u32) {
        let routine = sweep.is_multiple_of(MEASURE_EVERY);
        if core::mem::take(&mut self.drained) || routine {
            self.pressure.read_batteries(&self.network);
            self.measure();
        }
        let (reach, total, best) = (self.reach(), self.pool.total(), self.plan.total);
        // Settling is dear. Until the end game it waits for a plan that closes most of the gap.
        let (grain, gap) = (best / GRAIN, self.proof.bound - best);
        let fits = stiffness > END_GAME && reach >= total && total > best + grain;
        if fits || reach > best + if routine { gap / 8 } else { (gap - gap / 4).saturating_sub(1) } {
            self.settle();
        }
        let aim = reach.max(self.plan.total + 1);
        if aim.abs_diff(total) > grain {
            self.rescale(aim);
        }
        self.pressure.aim(stiffness);
        self.work += 8 * self.network.node_count() as u64;
    }

    /// Brings the pool to `total` rounds, keeping the loads in step.
    fn rescale(&mut self, total: u64) {
        self.pool.apportion(total);
        for tree in 0..self.pool.len() {
            let (old, new) = (self.pool.rounds(tree), self.pool.entries()[tree].trial);
            if old != new {
                spend_of(&self.network, self.pool.tree(tree), self.spend);
                self.pressure.add_load(self.spend, new.wrapping_sub(old) as i64 as f32);
                self.pool.set_rounds(tree, new);
                self.work += self.network.node_count() as u64;
            }
        }
    }

    /// Scales the pool to what the batteries allow, cuts what still does not fit, adds rounds
    /// greedily, and makes that the plan if it is longer.
    pub(super) fn settle(&mut self) {
        self.pool.apportion(self.reach());
        let mut total = self.pay_trial();
        for tree in 0..self.pool.len() {
            let more = self.ledger.pay(&self.network, self.pool.tree(tree), self.proof.bound - total);
            self.pool.entries()[tree].trial += more;
            total += more;
        }
        self.work += (self.pool.len() * self.network.node_count()) as u64;
        self.adopt(total);
    }

    /// Makes the pool the plan, as far as it fits as it is, if that is longer. Returns whether
    /// all of it fitted.
    pub(super) fn settle_unscaled(&mut self) -> bool {
        self.pool.apportion(self.pool.total());
        let total = self.pay_trial();
        self.adopt(total);
        total == self.pool.total()
    }

    /// Cuts each tree's trial rounds to what the trees before it have left. Returns their sum.
    fn pay_trial(&mut self) -> u64 {
        self.ledger.open(&self.network);
        let mut total = 0;
        for tree in 0..self.pool.len() {
            let trial = self.pool.entries()[tree].trial;
            if trial > 0 {
                let paid = self.ledger.pay(&self.network, self.pool.tree(tree), trial);
                self.pool.entries()[tree].trial = paid;
                self.work += 2 * self.network.node_count() as u64;
                total += paid;
            }
        }
        total
    }

    fn adopt(&mut self, total: u64) {
        if total <= self.plan.total {
            return;
        }
        self.plan.clear();
        for tree in 0..self.pool.len() {
            let rounds = self.pool.entries()[tree].trial;
            // The plan has room for the whole pool, and the rounds are within the bound.
            if let Some(Ok(parents)) = (rounds > 0).then(|| self.plan.push(rounds)) {
                for link in self.network.tree_links(self.pool.tree(tree)) {
                    parents[link.from.index()] = link.to;
                }
            }
        }
    }
}

//! The bound: for any multipliers λ ≥ 0, rounds ≤ ⌊Σ λᵢbᵢ / the cost of the cheapest tree⌋.

use crate::pricing::{Exit, Pricer};
use crate::{Link, Network};

/// Multipliers stay below 2^30, so a link's price fits in 63 bits.
pub(crate) const MAX_MULTIPLIER: u32 = (1 << 30) - 1;

/// The bound when none is proven.
pub(crate) const UNBOUNDED: u64 = u64::MAX;

/// The best multipliers met so far.
pub(crate) struct Proof<'a> {
    pub multipliers: &'a mut [u32],
    /// The cost of the cheapest tree under them. It does not depend on the batteries, so the
    /// bound follows those down without pricing again.
    tree_cost: u128,
    /// Σ λᵢbᵢ.
    budget: u128,
    pub bound: u64,
}

impl<'a> Proof<'a> {
    pub fn new(multipliers: &'a mut [u32]) -> Self {
        Self { multipliers, tree_cost: 0, budget: 0, bound: UNBOUNDED }
    }

    /// Forgets the bound. The multipliers stay, as a hint for the next search.
    pub fn invalidate(&mut self) {
        (self.tree_cost, self.bound) = (0, UNBOUNDED);
    }

    /// Prices the cheapest tree under `multipliers`, leaves it in `pricer`, and keeps the
    /// multipliers if they prove more. They must be 0 for nodes on mains power.
    pub fn offer(&mut self, network: &Network, pricer: &mut Pricer<u64>, multipliers: &[u32]) {
        let nodes = network.node_count();
        let exits = |node: usize| {
            let own = u64::from(multipliers[node]);
            network.exits(node).iter().enumerate().map(move |(slot, link)| {
                let cost = own * u64::from(link.tx) + u64::from(multipliers[link.to.index()]) * u64::from(link.rx);
                Exit { slot: slot as u16, to: link.to.0, cost }
            })
        };
        let tree_cost: u128 = pricer.solve(nodes, |node| network.reaches(node), exits).unwrap_or(0);
        let budget = budget(network, multipliers);
        let bound = quotient(budget, tree_cost);
        // Between equal bounds the lower fraction wins: it tells more about the bottleneck.
        let fraction = |budget: u128, cost: u128| ((budget % cost) << 16) / cost;
        let closer = || fraction(budget, tree_cost) < fraction(self.budget, self.tree_cost);
        if bound < self.bound || (bound == self.bound && bound != UNBOUNDED && closer()) {
            self.multipliers[..nodes].copy_from_slice(&multipliers[..nodes]);
            (self.tree_cost, self.budget, self.bound) = (tree_cost, budget, bound);
        }
    }

    /// Follows a fall in the batteries.
    pub fn refresh(&mut self, network: &Network) {
        self.budget = budget(network, self.multipliers);
        self.bound = quotient(self.budget, self.tree_cost);
    }
}

/// λᵤ·tx + λᵥ·rx.
pub(crate) fn price(link: &Link, multipliers: &[u32]) -> u64 {
    u64::from(multipliers[link.from.index()]) * u64::from(link.tx)
        + u64::from(multipliers[link.to.index()]) * u64::from(link.rx)
}

fn budget(network: &Network, multipliers: &[u32]) -> u128 {
    let worth = |node| u128::from(multipliers[node]) * u128::from(network.energy(node).unwrap_or(0));
    (0..network.node_count()).map(worth).sum()
}

/// Bounds from 2^63 on count as none, which leaves round counts room to be added.
fn quotient(budget: u128, tree_cost: u128) -> u64 {
    budget.checked_div(tree_cost).filter(|bound| *bound < 1 << 63).map_or(UNBOUNDED, |bound| bound as u64)
}

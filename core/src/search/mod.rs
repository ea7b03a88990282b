//! The search, and the workspace that its two methods share.

pub(crate) mod balanced;
mod float;
pub(crate) mod lagrangian;
mod moves;
mod pool;
mod pressure;
mod settle;
mod shape;
mod shortlist;

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use self::pool::Pool;
use self::pressure::Pressure;
use self::settle::Ledger;
use self::shape::Shape;
use self::shortlist::Shortlist;
use crate::network::NONE;
use crate::plan::Trees;
use crate::pricing::{Exit, Pricer};
use crate::proof::{MAX_MULTIPLIER, Proof, price};
use crate::storage::{Buffers, Column};
use crate::{Network, NodeId};

pub(crate) struct Workspace<'a> {
    pub network: Network<'a>,
    /// The best plan so far.
    pub plan: Trees<'a>,
    pub proof: Proof<'a>,
    pub pricer: Pricer<'a, u64>,
    pub ledger: Ledger<'a>,
    /// Links and nodes looked at since the search started.
    pub work: u64,
    /// Trees priced or drawn since the search started.
    pub generated: u64,
    /// Whether rounds have been run since the search last read the batteries.
    pub drained: bool,
    /// Whether the reloaded plan was only cut to fit. Scaling it is a step of its own.
    pub unsettled: bool,
    pool: Pool<'a>,
    pressure: Pressure<'a>,
    shape: Shape<'a>,
    /// The second tree of an exchange.
    other_shape: Shape<'a>,
    shortlist: Shortlist<'a>,
    /// The integer multipliers of the pricing under way.
    prices: &'a mut [u32],
    /// A tree on its way into the pool, as a slot for each node. The moves use it as scratch.
    fresh: &'a mut [u16],
    /// Each node's spend per round in one tree, and in a second one to compare it with.
    spend: &'a mut [f32],
    other_spend: &'a mut [f32],
    columns: &'a mut [Column],
    shares: &'a mut [f32],
    rng: XorShiftRng,
}

impl<'a> Workspace<'a> {
    pub fn new(buffers: Buffers<'a>) -> Self {
        let stride = buffers.nodes.len();
        let [spend, other_spend, floats @ ..] = buffers.floats;
        let [group, fresh, listed, parent, height, other_parent, other_height] = buffers.shorts;
        let [best, prices] = buffers.multipliers;
        let [left, due] = buffers.energies;
        Self {
            network: Network::new(buffers.nodes, buffers.links),
            plan: Trees::new(buffers.parents, buffers.rounds, stride),
            proof: Proof::new(best),
            pricer: Pricer { cells: buffers.cells, group },
            ledger: Ledger { left, due },
            work: 0,
            generated: 0,
            drained: false,
            unsettled: false,
            pool: Pool::new(buffers.pool, buffers.entries),
            pressure: Pressure::new(floats),
            shape: Shape { parent, height, limit: None },
            other_shape: Shape { parent: other_parent, height: other_height, limit: None },
            shortlist: Shortlist { slots: buffers.shortlist, ages: buffers.ages, listed },
            prices,
            fresh,
            spend,
            other_spend,
            columns: buffers.columns,
            shares: buffers.shares,
            rng: XorShiftRng::seed_from_u64(0),
        }
    }

    /// Brings the network's index up to date. This spoils any search under way.
    pub fn index(&mut self) {
        self.network.index(self.shortlist.slots, self.ledger.left, self.fresh);
    }

    /// Prepares a search over at most `trees` trees, on an indexed network.
    pub fn reset(&mut self, seed: u64, trees: usize, max_depth: Option<u16>) {
        (self.work, self.generated) = (0, 0);
        self.rng = XorShiftRng::seed_from_u64(seed);
        (self.shape.limit, self.other_shape.limit) = (max_depth, max_depth);
        self.pool.reset(self.network.node_count(), trees);
        self.pressure.reset(&self.network);
        self.shortlist.reset(&self.network);
        self.proof.invalidate();
    }

    /// Proves a first bound, and leaves the tree of equal multipliers in `fresh`. The search
    /// starts from the multipliers already held, if any. Returns whether there were.
    pub fn first_bound(&mut self) -> bool {
        let nodes = self.network.node_count();
        for node in 0..nodes {
            let hint = self.network.energy(node).map_or(0, |_| self.proof.multipliers[node]);
            self.prices[node] = hint.min(MAX_MULTIPLIER);
        }
        let hinted = self.prices[..nodes].iter().any(|price| *price > 0);
        if hinted {
            self.price_exactly();
        }
        let hinted = hinted && self.pressure.weigh_by(self.prices);
        // With a price on every battery, no bound means that there is none.
        for node in 0..nodes {
            self.prices[node] = self.network.energy(node).map_or(0, |_| 1);
        }
        self.price_exactly();
        hinted
    }

    /// Prices a tree under the caller's multipliers, and mends it to the depth limit. The links to
    /// `parents` count as `discount` percent cheaper.
    pub fn price_given(&mut self, multipliers: &[u32], discount: u8, parents: &mut [NodeId]) {
        for (node, multiplier) in multipliers.iter().enumerate() {
            self.prices[node] = self.network.energy(node).map_or(0, |_| MAX_MULTIPLIER.min(*multiplier));
        }
        if discount == 0 {
            self.price_exactly();
        } else {
            let (network, prices, present) = (&self.network, &*self.prices, &*parents);
            let exits = |node: usize| {
                (0..).zip(network.exits(node)).map(move |(slot, link)| {
                    let (cost, kept) = (price(link, prices), link.to == present[node]);
                    Exit {
                        slot,
                        to: link.to.0,
                        cost: if kept { cost - cost / 100 * u64::from(discount) } else { cost },
                    }
                })
            };
            self.pricer.solve::<u128, _>(network.node_count(), |node| network.reaches(node), exits);
            self.take_priced(self.network.links().len());
        }
        self.mend_fresh();
        parents.fill(NodeId::NONE);
        for link in self.network.tree_links(&self.fresh[..parents.len()]) {
            parents[link.from.index()] = link.to;
        }
    }

    /// Prices a tree under `prices` over all links, into `fresh`, and offers them as a proof.
    fn price_exactly(&mut self) {
        self.proof.offer(&self.network, &mut self.pricer, self.prices);
        self.take_priced(self.network.links().len());
    }

    fn take_priced(&mut self, links: usize) {
        for (slot, priced) in self.fresh.iter_mut().zip(self.pricer.slots()) {
            *slot = priced;
        }
        // A pricing scans a link about twice, and its heaps cost a node about as much as 16 links.
        self.work += (2 * links + 16 * self.network.node_count()) as u64;
        self.generated += 1;
    }

    /// Reroutes what is cut off or too deep in `fresh`.
    fn mend_fresh(&mut self) {
        let nodes = self.network.node_count();
        self.shape.mend(&self.network, &mut self.fresh[..nodes], self.prices);
        self.work += 4 * nodes as u64;
    }

    /// Puts `fresh` in a place of the pool, within the depth limit.
    fn admit(&mut self, tree: usize, rounds: u64) {
        if self.shape.limit.is_some() {
            self.mend_fresh();
        }
        self.pool.put(tree, self.fresh, rounds);
        self.shortlist.note(&self.network, self.fresh.iter().copied());
        self.work += 3 * self.network.node_count() as u64;
    }

    /// Moves the held plan's trees into the pool, mended to fit the network as it is now, and
    /// makes a feasible plan of them again. The tree in `fresh` stands in if they have no rounds.
    pub fn reload(&mut self) {
        let nodes = self.network.node_count();
        let cold = self.plan.total == 0;
        if cold {
            self.plan.clear();
            self.mend_fresh();
            self.pool.push(self.fresh, 1);
        }
        for index in 0..self.plan.len {
            let tree = self.plan.get(index, nodes);
            let rounds = tree.rounds;
            for (node, &parent) in tree.parents.iter().enumerate() {
                self.fresh[node] = self.network.slot(node, parent).unwrap_or(NONE);
            }
            self.mend_fresh();
            self.pool.push(self.fresh, rounds);
        }
        self.plan.clear();
        self.unsettled = !self.settle_unscaled();
        if cold {
            self.resettle();
        }
    }

    /// Makes the best plan that the pool gives when scaled to the batteries.
    pub fn resettle(&mut self) {
        self.unsettled = false;
        self.pressure.read_batteries(&self.network);
        self.measure();
        self.settle();
    }

    /// Prices a tree under `prices` over all links, which proves a bound, and lists its links.
    /// `rebuild` first renews the whole shortlist.
    fn survey(&mut self, rebuild: bool) {
        if rebuild {
            for tree in 0..self.pool.len() {
                self.shortlist.note(&self.network, self.pool.tree(tree).iter().copied());
            }
            self.shortlist.rebuild(&self.network, self.prices);
            self.work += (self.pool.len() * self.network.node_count() / 2 + self.network.links().len()) as u64;
        }
        self.price_exactly();
        self.shortlist.note(&self.network, self.pricer.slots());
        self.shortlist.note(&self.network, self.pricer.runners_up());
    }

    /// Prices a tree under `prices` over the listed links. It proves nothing.
    fn price_listed(&mut self) {
        let (network, prices, shortlist) = (&self.network, &*self.prices, &self.shortlist);
        let exits = |node| {
            let exits = network.exits(node);
            shortlist.of(network, node).iter().map(move |&slot| {
                let link = &exits[usize::from(slot)];
                Exit { slot, to: link.to.0, cost: price(link, prices) }
            })
        };
        match self.pricer.solve::<u128, _>(network.node_count(), |node| network.reaches(node), exits) {
            Some(_) => self.take_priced(shortlist::CHEAPEST * self.network.node_count()),
            None => self.price_exactly(),
        }
    }

    /// Sums every node's load over the pool, which clears the drift of incremental updates.
    fn measure(&mut self) {
        self.pressure.clear_loads();
        for tree in 0..self.pool.len() {
            spend_of(&self.network, self.pool.tree(tree), self.spend);
            self.pressure.add_load(self.spend, self.pool.rounds(tree) as f32);
        }
        self.work += (self.pool.len() * self.network.node_count()) as u64;
    }

    /// The sensors that have no path to the sink.
    pub fn cut_off(&self) -> impl Iterator<Item = NodeId> {
        (1..self.network.node_count()).filter(|node| !self.network.reaches(*node)).map(|node| NodeId(node as u16))
    }

    /// A uniform draw below `bound`, the same on 32-bit and 64-bit targets.
    fn draw(&mut self, bound: usize) -> usize {
        ((u64::from(self.rng.next_u32()) * bound as u64) >> 32) as usize
    }
}

/// Each node's spend in one round of a tree (a<sub>ij</sub> in the paper).
fn spend_of(network: &Network, slots: &[u16], spend: &mut [f32]) {
    spend[..slots.len()].fill(0.0);
    for link in network.tree_links(slots) {
        spend[link.from.index()] += link.tx as f32;
        spend[link.to.index()] += link.rx as f32;
    }
}

/// Scales prices to integer multipliers, the largest to about [`MAX_MULTIPLIER`].
fn quantise(multipliers: &mut [u32], prices: impl Iterator<Item = f32> + Clone) {
    let scale = MAX_MULTIPLIER as f32 / prices.clone().fold(1e-28, float::max);
    for (multiplier, price) in multipliers.iter_mut().zip(prices) {
        *multiplier = ((price * scale) as u32).min(MAX_MULTIPLIER);
    }
}

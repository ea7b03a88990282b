//! Grows whole trees under a price on each node's energy.

use super::float;
use super::pool::Pool;
use super::shape::Shape;
use super::shortlist::Shortlist;
use super::tariff::Tariff;
use crate::network::NONE;
use crate::pricing::{Exit, Paths, Pricer};
use crate::proof::{MAX_MULTIPLIER, Proof, price};
use crate::{Link, Network};

/// The distance of a node that has no path. A price added to it still fits.
const FAR: u64 = 1 << 63;
/// Passes over the shortlist for paths that only steer.
const ROUGH_PASSES: u32 = 3;
/// The toll that a search starts from.
pub const FIRST_TOLL: f32 = 0.25;
/// Tolls tried for one tree before what is still too deep is mended instead.
const TOLL_TRIES: u32 = 6;
const ROUGH_TOLL_TRIES: u32 = 2;
/// The factors on the toll after a tree that fits and one that does not: most should fit.
const TOLL_STEPS: (f32, f32) = (0.85, 2.0);
/// Passes in which each sensor uses the slack that the toll has left it.
const DESCENTS: u32 = 2;

/// Which links a pricing looks at.
#[derive(Clone, Copy, PartialEq)]
pub enum Over {
    All,
    Listed,
}

/// Hysteresis: links that count as cheaper by a percentage.
#[derive(Clone, Copy)]
pub struct Favour<'f> {
    /// Two trees, as slots. Either may be empty.
    pub trees: [&'f [u16]; 2],
    pub percent: u8,
}

impl Favour<'_> {
    pub const NONE: Self = Self { trees: [&[], &[]], percent: 0 };

    fn apply(&self, node: usize, slot: u16, cost: u64) -> u64 {
        let held = self.trees.iter().filter(|tree| tree.get(node) == Some(&slot));
        held.fold(cost, |cost, _| cost - (cost >> 7) * (u64::from(self.percent) * 128 / 100))
    }
}

pub struct Grower<'a> {
    pub pricer: Pricer<'a, u64>,
    pub shortlist: Shortlist<'a>,
    /// The integer multipliers of the pricing under way.
    pub prices: &'a mut [u32],
    /// The tree last grown, as a slot for each node.
    pub fresh: &'a mut [u16],
    /// The largest multiplier under which no path's price overflows.
    pub ceiling: u32,
    /// What a hop is charged to keep trees within the depth limit, as a share of a link's mean price.
    pub toll: f32,
    /// Trees priced or drawn since the search started.
    pub generated: u64,
    pub work: u64,
}

/// A node's links as pricing sees them.
fn exits<'e>(
    network: &'e Network,
    slots: impl Iterator<Item = u16> + 'e,
    node: usize,
    cost: impl Fn(u16, &Link) -> u64 + 'e,
) -> impl Iterator<Item = Exit<u64>> + 'e {
    let links = network.exits(node);
    slots.map(move |slot| {
        let link = &links[usize::from(slot)];
        Exit { slot, to: link.to.0, cost: cost(slot, link) }
    })
}

impl Grower<'_> {
    pub fn reset(&mut self, network: &Network) {
        let dearest = network.links().iter().map(|link| u64::from(link.tx) + u64::from(link.rx)).max().unwrap_or(0);
        self.ceiling = (FAR / 16 / (dearest * network.node_count() as u64).max(1)).min(MAX_MULTIPLIER.into()) as u32;
        self.fresh.fill(NONE);
        self.shortlist.reset(network);
    }

    /// Scales prices to integer multipliers.
    pub fn quantise(&mut self, prices: impl Iterator<Item = f32> + Clone) {
        let scale = self.ceiling as f32 / prices.clone().fold(1e-28, float::max);
        for (multiplier, price) in self.prices.iter_mut().zip(prices) {
            *multiplier = ((price * scale) as u32).min(self.ceiling);
        }
    }

    /// Takes multipliers as they are, but for the cap and for nodes that are on mains power or cut off.
    pub fn set_prices(&mut self, network: &Network, multiplier: impl Fn(usize) -> u32) {
        for node in 0..network.node_count() {
            self.prices[node] = network
                .energy(node)
                .filter(|_| network.reaches(node))
                .map_or(0, |_| multiplier(node).min(MAX_MULTIPLIER));
        }
    }

    /// Prices the cheapest tree over all links, and offers the prices as a proof. For packed
    /// readings, the tree is that of the cheapest paths.
    pub fn prove(&mut self, network: &Network, tariff: Tariff, proof: Option<&mut Proof>) {
        let (mut tree, mut paths) = (0, 0);
        if tariff.per_packet.is_none() || tariff.is_packed() {
            let prices = &*self.prices;
            let exits = |node: usize| {
                let own = u64::from(prices[node]);
                network.exits(node).iter().enumerate().map(move |(slot, link)| {
                    let cost = own * u64::from(link.tx) + u64::from(prices[link.to.index()]) * u64::from(link.rx);
                    Exit { slot: slot as u16, to: link.to.0, cost }
                })
            };
            let (nodes, sinks) = (network.node_count(), network.sinks());
            tree = self.pricer.solve(nodes, sinks, |node| network.reaches(node), exits).unwrap_or(0);
            self.take(network, 2 * network.links().len() + 12 * nodes);
        }
        if tariff.per_packet.is_some() {
            self.grow_paths(network, Over::All, Favour::NONE, |_, cost| cost);
            let reached = (0..network.node_count()).filter(|node| network.reaches(*node));
            paths = reached.map(|node| u128::from(self.pricer.distance(node))).sum();
        }
        if let Some(proof) = proof {
            proof.offer(network, self.prices, tree, paths);
        }
    }

    /// Takes the pricer's tree, which took about `work` to find.
    fn take(&mut self, network: &Network, work: usize) {
        for (slot, priced) in self.fresh[..network.node_count()].iter_mut().zip(self.pricer.slots()) {
            *slot = priced;
        }
        self.work += (work + 4 * network.node_count()) as u64;
        self.generated += 1;
    }

    fn looked(network: &Network, over: Over) -> usize {
        if over == Over::All { network.links().len() } else { 6 * network.node_count() }
    }

    /// The cheapest tree if every link carried one packet. Returns whether the links span the network.
    fn grow_span(&mut self, network: &Network, over: Over, favour: Favour) -> bool {
        let (prices, shortlist) = (&*self.prices, &self.shortlist);
        let (nodes, sinks, live) = (network.node_count(), network.sinks(), |node| network.reaches(node));
        let listed = |node| shortlist.of(network, node).iter().copied();
        let found: Option<u128> = if over == Over::Listed && favour.percent == 0 {
            self.pricer
                .solve(nodes, sinks, live, |node| exits(network, listed(node), node, |_, link| price(link, prices)))
        } else {
            self.pricer.solve(nodes, sinks, live, |node| {
                let slots = shortlist.or_all(network, node, over == Over::All);
                exits(network, slots, node, move |slot, link| favour.apply(node, slot, price(link, prices)))
            })
        };
        if found.is_some() {
            self.take(network, 2 * Self::looked(network, over) + 12 * nodes);
        }
        found.is_some()
    }

    /// A tree of cheapest paths, when each link of a node costs what `adjust` makes of its price.
    fn grow_paths(&mut self, network: &Network, over: Over, favour: Favour, adjust: impl Fn(usize, u64) -> u64 + Copy) {
        let (prices, shortlist, fresh) = (&*self.prices, &self.shortlist, &*self.fresh);
        let passes = if over == Over::All { u32::MAX - 1 } else { ROUGH_PASSES };
        let paths = Paths { nodes: network.node_count(), sinks: network.sinks(), far: FAR, passes };
        let passes = self.pricer.find_paths(
            paths,
            |node| network.reaches(node),
            |node| network.parent(fresh, node),
            |node| {
                let slots = shortlist.or_all(network, node, over == Over::All);
                exits(network, slots, node, move |slot, link| {
                    let cost = price(link, prices);
                    adjust(node, if favour.percent == 0 { cost } else { favour.apply(node, slot, cost) })
                })
            },
        );
        self.take(network, passes as usize * (Self::looked(network, over) + 2 * network.node_count()));
    }

    /// Grows a cheap tree that is valid and within the depth limit. It proves nothing. `floors` is
    /// scratch for every node.
    pub fn grow(
        &mut self,
        network: &Network,
        tariff: Tariff,
        over: Over,
        favour: Favour,
        shape: &mut Shape,
        floors: &mut [u64],
    ) {
        if shape.limit.is_some() {
            return self.grow_shallow(network, tariff, over, favour, shape, floors);
        }
        if tariff.per_packet.is_some() {
            self.grow_paths(network, over, favour, |_, cost| cost);
            self.mend(network, shape);
        } else if !self.grow_span(network, over, favour) {
            self.grow_span(network, Over::All, favour);
        }
    }

    /// Builds a tree for the depth limit: that of the cheapest paths when each hop also pays a toll.
    /// The toll is kept about as low as the limit allows, so the sensors that are far out get the
    /// long links that cost least, and the others can then use their slack.
    fn grow_shallow(
        &mut self,
        network: &Network,
        tariff: Tariff,
        over: Over,
        favour: Favour,
        shape: &mut Shape,
        floors: &mut [u64],
    ) {
        let (nodes, aggregated) = (network.node_count(), tariff.per_packet.is_none());
        let mut mean = 0.0;
        for (node, floor) in floors[..nodes].iter_mut().enumerate() {
            let slots = self.shortlist.or_all(network, node, over == Over::All);
            let costs = slots.map(|slot| favour.apply(node, slot, price(network.exit(node, slot), self.prices)));
            let least = costs.min().unwrap_or(0);
            mean += least as f32 / nodes as f32;
            // Under aggregation a sensor pays for one link whatever happens, and only the excess is a choice.
            *floor = if aggregated { least } else { 0 };
        }
        let floors = &*floors;
        for _ in 0..if over == Over::All { TOLL_TRIES } else { ROUGH_TOLL_TRIES } {
            let toll = 1 + ((self.toll * mean) as u64).min(FAR / 4 / nodes as u64);
            self.grow_paths(network, over, favour, |node, cost| (cost - floors[node]).min(FAR / 2) + toll);
            let fits = shape.fits(network, &self.fresh[..nodes]);
            self.toll = (self.toll * if fits { TOLL_STEPS.0 } else { TOLL_STEPS.1 }).clamp(1e-4, 1e6);
            if fits {
                break;
            }
        }
        self.mend(network, shape);
        for _ in 0..if aggregated { DESCENTS } else { 0 } {
            self.descend(network, over, favour, shape);
        }
    }

    /// Gives each sensor in turn its cheapest parent that the depth limit allows.
    fn descend(&mut self, network: &Network, over: Over, favour: Favour, shape: &mut Shape) {
        let nodes = network.node_count();
        shape.load(network, &self.fresh[..nodes]);
        for node in (network.sinks()..nodes).filter(|node| network.reaches(*node)) {
            let cost = |slot| favour.apply(node, slot, price(network.exit(node, slot), self.prices));
            let (mut best, mut least) = (self.fresh[node], cost(self.fresh[node]));
            for slot in self.shortlist.or_all(network, node, over == Over::All) {
                let to = network.exit(node, slot).to;
                if cost(slot) < least && network.reaches(to.index()) && shape.allows(node, to) {
                    (best, least) = (slot, cost(slot));
                }
            }
            if core::mem::replace(&mut self.fresh[node], best) != best {
                shape.attach(node, network.exit(node, best).to);
            }
        }
        self.work += (2 * Self::looked(network, over)) as u64;
    }

    /// Lists the links that the last pricing used or nearly used.
    pub fn note_priced(&mut self, network: &Network) {
        self.shortlist.note(network, self.pricer.slots());
        self.shortlist.note(network, self.pricer.runners_up());
    }

    /// Drops the links that have gone unused, and lists the pool's.
    pub fn age_list(&mut self, network: &Network, pool: &Pool) {
        for tree in 0..pool.len() {
            self.shortlist.note(network, pool.tree(tree).iter().copied());
        }
        self.shortlist.age(network);
        self.work += (pool.len() * network.node_count() / 2) as u64;
    }

    /// Lists each sensor's `count` cheapest links.
    pub fn list_cheapest(&mut self, network: &Network, count: usize) {
        self.shortlist.note_best(network, count, |link| price(link, self.prices));
        self.work += network.links().len() as u64;
    }

    /// Lists the first links of each sensor's `count` cheapest paths, as last found.
    pub fn list_nearest(&mut self, network: &Network, count: usize) {
        self.shortlist
            .note_best(network, count, |link| price(link, self.prices) + self.pricer.distance(link.to.index()));
        self.work += network.links().len() as u64;
    }

    /// Reroutes what is cut off or too deep in the fresh tree.
    pub fn mend(&mut self, network: &Network, shape: &mut Shape) {
        let nodes = network.node_count();
        shape.mend(network, &mut self.fresh[..nodes], self.prices);
        self.work += 4 * nodes as u64;
    }

    /// Puts the fresh tree, which must be valid, in a place of the pool.
    pub fn admit(&mut self, network: &Network, pool: &mut Pool, tree: usize, rounds: u64) {
        pool.put(tree, self.fresh, rounds);
        self.shortlist.note(network, self.fresh.iter().copied());
        self.work += 3 * network.node_count() as u64;
    }
}

//! Grows whole trees under a price on each node's energy.

use super::float;
use super::pool::Pool;
use super::shape::Shape;
use super::shortlist::{self, Shortlist};
use crate::pricing::{Exit, Pricer};
use crate::proof::{MAX_MULTIPLIER, Proof, price};
use crate::{Network, NodeId};

pub struct Grower<'a> {
    pub pricer: Pricer<'a, u64>,
    pub shortlist: Shortlist<'a>,
    /// The integer multipliers of the pricing under way.
    pub prices: &'a mut [u32],
    /// The tree last grown, as a slot for each node.
    pub fresh: &'a mut [u16],
    /// Trees priced or drawn since the search started.
    pub generated: u64,
    pub work: u64,
}

impl Grower<'_> {
    /// Scales prices to integer multipliers, the largest to about [`MAX_MULTIPLIER`].
    pub fn quantise(&mut self, prices: impl Iterator<Item = f32> + Clone) {
        let scale = MAX_MULTIPLIER as f32 / prices.clone().fold(1e-28, float::max);
        for (multiplier, price) in self.prices.iter_mut().zip(prices) {
            *multiplier = ((price * scale) as u32).min(MAX_MULTIPLIER);
        }
    }

    /// Takes multipliers as they are, but for the cap and for nodes on mains power.
    pub fn set_prices(&mut self, network: &Network, multiplier: impl Fn(usize) -> u32) {
        for node in 0..network.node_count() {
            self.prices[node] = network.energy(node).map_or(0, |_| multiplier(node).min(MAX_MULTIPLIER));
        }
    }

    /// Prices a tree over all links, and offers the prices as a proof.
    pub fn price_exactly(&mut self, network: &Network, proof: &mut Proof) {
        proof.offer(network, &mut self.pricer, self.prices);
        self.take_priced(network, network.links().len());
    }

    /// Prices a tree over all links, with those to `present` parents `discount` percent cheaper.
    pub fn price_steadily(&mut self, network: &Network, present: &[NodeId], discount: u8) {
        let prices = &*self.prices;
        let exits = |node: usize| {
            (0..).zip(network.exits(node)).map(move |(slot, link)| {
                let (cost, kept) = (price(link, prices), link.to == present[node]);
                Exit { slot, to: link.to.0, cost: if kept { cost - cost / 100 * u64::from(discount) } else { cost } }
            })
        };
        self.pricer.solve::<u128, _>(network.node_count(), |node| network.reaches(node), exits);
        self.take_priced(network, network.links().len());
    }

    /// Prices a tree over the listed links. That proves nothing, unless they fail to span the network.
    pub fn price_listed(&mut self, network: &Network, proof: &mut Proof) {
        let (prices, shortlist) = (&*self.prices, &self.shortlist);
        let exits = |node| {
            let exits = network.exits(node);
            shortlist.of(network, node).iter().map(move |&slot| {
                let link = &exits[usize::from(slot)];
                Exit { slot, to: link.to.0, cost: price(link, prices) }
            })
        };
        match self.pricer.solve::<u128, _>(network.node_count(), |node| network.reaches(node), exits) {
            Some(_) => self.take_priced(network, shortlist::CHEAPEST * network.node_count()),
            None => self.price_exactly(network, proof),
        }
    }

    fn take_priced(&mut self, network: &Network, links: usize) {
        for (slot, priced) in self.fresh.iter_mut().zip(self.pricer.slots()) {
            *slot = priced;
        }
        // A pricing scans a link about twice, and its heaps cost a node about as much as 16 links.
        self.work += (2 * links + 16 * network.node_count()) as u64;
        self.generated += 1;
    }

    /// Prices a tree over all links, which proves a bound, and lists its links.
    pub fn survey(&mut self, network: &Network, proof: &mut Proof) {
        self.price_exactly(network, proof);
        self.shortlist.note(network, self.pricer.slots());
        self.shortlist.note(network, self.pricer.runners_up());
    }

    /// Renews the whole shortlist.
    pub fn relist(&mut self, network: &Network, pool: &Pool) {
        for tree in 0..pool.len() {
            self.shortlist.note(network, pool.tree(tree).iter().copied());
        }
        self.shortlist.rebuild(network, self.prices);
        self.work += (pool.len() * network.node_count() / 2 + network.links().len()) as u64;
    }

    /// Reroutes what is cut off or too deep in the fresh tree.
    pub fn mend(&mut self, network: &Network, shape: &mut Shape) {
        let nodes = network.node_count();
        shape.mend(network, &mut self.fresh[..nodes], self.prices);
        self.work += 4 * nodes as u64;
    }

    /// Puts the fresh tree in a place of the pool, within the depth limit.
    pub fn admit(&mut self, network: &Network, shape: &mut Shape, pool: &mut Pool, tree: usize, rounds: u64) {
        if shape.limit.is_some() {
            self.mend(network, shape);
        }
        pool.put(tree, self.fresh, rounds);
        self.shortlist.note(network, self.fresh.iter().copied());
        self.work += 3 * network.node_count() as u64;
    }
}

//! The search, and the parts that its two methods share.
//!
//! | Part | Holds | Changed by |
//! |---|---|---|
//! | [`Books`] | The plan and its bound, in integers | Settling the pool, and offering a proof |
//! | [`Pool`] | The trees being worked on | The moves, and the grower |
//! | [`Pressure`] | The objective, in floats | The moves, and each review |
//! | [`Grower`] | Prices, and the tree last priced | Itself |
//! | [`Bench`] | Scratch | Anyone |

pub(crate) mod balanced;
mod bench;
mod books;
mod dice;
mod float;
mod grower;
pub(crate) mod lagrangian;
mod moves;
mod pool;
mod pressure;
mod review;
mod shape;
mod shortlist;

use self::bench::Bench;
use self::books::{Books, Ledger};
use self::dice::Dice;
use self::grower::Grower;
use self::moves::Mover;
use self::pool::Pool;
use self::pressure::Pressure;
use self::shape::Shape;
use self::shortlist::Shortlist;
use crate::network::NONE;
use crate::plan::Trees;
use crate::pricing::Pricer;
use crate::proof::Proof;
use crate::storage::Buffers;
use crate::{Network, NodeId};

pub(crate) struct Workspace<'a> {
    pub network: Network<'a>,
    pub books: Books<'a>,
    pool: Pool<'a>,
    pressure: Pressure<'a>,
    grower: Grower<'a>,
    bench: Bench<'a>,
    dice: Dice,
    /// Whether rounds have been run since the search last read the batteries.
    pub drained: bool,
    /// Whether the reloaded plan was only cut to fit. Scaling it is a step of its own.
    pub unsettled: bool,
    /// The books and the grower count their own.
    work: u64,
}

impl<'a> Workspace<'a> {
    pub fn new(arrays: Buffers<'a>) -> Self {
        let Buffers { weight, inverse, load, level, slope, root, gain, mean, .. } = arrays;
        Self {
            books: Books {
                plan: Trees::new(arrays.parents, arrays.rounds, arrays.nodes.len()),
                proof: Proof::new(arrays.multipliers),
                ledger: Ledger { left: arrays.left, due: arrays.due },
                work: 0,
            },
            network: Network::new(arrays.nodes, arrays.links),
            pool: Pool::new(arrays.slots, arrays.entries, arrays.columns, arrays.shares),
            pressure: Pressure { nodes: 0, weight, inverse, load, level, slope, root, gain, mean, target: 1.0 },
            grower: Grower {
                pricer: Pricer { cells: arrays.cells, group: arrays.group },
                shortlist: Shortlist { slots: arrays.shortlist, ages: arrays.ages, listed: arrays.listed },
                prices: arrays.prices,
                fresh: arrays.fresh,
                generated: 0,
                work: 0,
            },
            bench: Bench {
                shape: Shape { parent: arrays.parent, height: arrays.height, limit: None },
                other_shape: Shape { parent: arrays.other_parent, height: arrays.other_height, limit: None },
                spend: arrays.spend,
                other_spend: arrays.other_spend,
                list: arrays.list,
            },
            dice: Dice::new(0),
            drained: false,
            unsettled: false,
            work: 0,
        }
    }

    /// Links and nodes looked at since the search started.
    pub fn work(&self) -> u64 {
        self.work + self.books.work + self.grower.work
    }

    /// Trees priced or drawn since the search started.
    pub fn generated(&self) -> u64 {
        self.grower.generated
    }

    fn mover(&mut self) -> Mover<'_, 'a> {
        Mover {
            network: &self.network,
            shortlist: &self.grower.shortlist,
            pool: &mut self.pool,
            pressure: &mut self.pressure,
            bench: &mut self.bench,
            work: &mut self.work,
        }
    }

    /// Brings the network's index up to date. This spoils any search under way, whose arrays it uses.
    pub fn index(&mut self) {
        self.network.index(self.grower.shortlist.slots, self.books.ledger.left, self.bench.list);
    }

    /// Prepares a search over at most `trees` trees, on an indexed network.
    pub fn reset(&mut self, seed: u64, trees: usize, max_depth: Option<u16>) {
        (self.work, self.books.work, self.grower.work, self.grower.generated) = (0, 0, 0, 0);
        self.dice = Dice::new(seed);
        (self.bench.shape.limit, self.bench.other_shape.limit) = (max_depth, max_depth);
        self.pool.reset(self.network.node_count(), trees);
        self.pressure.reset(&self.network);
        self.grower.shortlist.reset(&self.network);
        self.books.proof.invalidate();
    }

    /// Proves a first bound, and leaves the grower with the tree of equal multipliers. The search
    /// starts from the multipliers already held, if any. Returns whether there were.
    pub fn first_bound(&mut self) -> bool {
        let Self { network, grower, books: Books { proof, .. }, .. } = self;
        grower.set_prices(network, |node| proof.multipliers[node]);
        let hinted = grower.prices[..network.node_count()].iter().any(|price| *price > 0);
        if hinted {
            grower.price_exactly(network, proof);
        }
        let hinted = hinted && self.pressure.weigh_by(grower.prices);
        // With a price on every battery, no bound means that there is none.
        grower.set_prices(network, |_| 1);
        grower.price_exactly(network, proof);
        hinted
    }

    /// Prices a tree under the caller's multipliers, and mends it to the depth limit. The links to
    /// `parents` count as `discount` percent cheaper.
    pub fn price_given(&mut self, multipliers: &[u32], discount: u8, parents: &mut [NodeId]) {
        let Self { network, grower, .. } = self;
        grower.set_prices(network, |node| multipliers[node]);
        match discount {
            0 => grower.price_exactly(network, &mut self.books.proof),
            _ => grower.price_steadily(network, parents, discount),
        }
        grower.mend(network, &mut self.bench.shape);
        parents.fill(NodeId::NONE);
        for link in network.tree_links(&grower.fresh[..parents.len()]) {
            parents[link.from.index()] = link.to;
        }
    }

    /// Moves the held plan's trees into the pool, mended to fit the network as it is now, and
    /// makes a feasible plan of them again. The grower's tree stands in if they have no rounds.
    pub fn reload(&mut self) {
        let Self { network, grower, pool, books, bench: Bench { shape, .. }, .. } = self;
        let cold = books.plan.total == 0;
        if cold {
            books.plan.clear();
            grower.mend(network, shape);
            pool.push(grower.fresh, 1);
        }
        for index in 0..books.plan.len {
            let tree = books.plan.get(index, network.node_count());
            for (node, &parent) in tree.parents.iter().enumerate() {
                grower.fresh[node] = network.slot(node, parent).unwrap_or(NONE);
            }
            grower.mend(network, shape);
            pool.push(grower.fresh, tree.rounds);
        }
        books.plan.clear();
        self.unsettled = !books.settle_unscaled(network, pool);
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

    /// The sensors that have no path to the sink.
    pub fn cut_off(&self) -> impl Iterator<Item = NodeId> {
        (1..self.network.node_count()).filter(|node| !self.network.reaches(*node)).map(|node| NodeId(node as u16))
    }
}

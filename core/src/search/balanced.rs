//! The default method: a small pool of trees with whole rounds, rebalanced move by move.
//!
//! The search runs in passes. A pass first *explores*: subgradient steps, each pricing a tree,
//! bring the weights near their optimum and fill the pool. Then it *sweeps* over the pool with
//! the moves of [`super::moves`], while the penalty on uneven loads stiffens: early sweeps find
//! cheap trees, and late ones even out the last few rounds. A pass that leaves a wide gap is
//! followed by one with a larger pool, for as long as that pays.
//!
//! The constants are rounded from a cross-entropy search for the least gap and time over 25
//! random, mesh, field and corridor networks. Halving or doubling one changes little.

use super::Workspace;
use super::bench::spend_of;
use super::float::geometric;

/// Trees in the first pass: enough for most networks, and each later pass doubles them.
const FIRST_POOL: usize = 64;
/// Another pass follows only one that left less than this share of the gap before it.
const PAYS: f32 = 0.85;
/// A gap of this many rounds is usually what whole numbers cost, and no pass closes it.
const ROUNDING_GAP: u64 = 2;

/// Subgradient steps of an exploration: about twice the pool, whose trees come from the last ones.
const EXPLORE_STEPS: usize = 144;
/// The first and last step sizes: long to leave equal weights, short to refine earlier ones.
const FIRST_STEP_SIZES: (f32, f32) = (0.33, 0.014);
const LATER_STEP_SIZES: (f32, f32) = (0.03, 0.005);

/// Sweeps from one pricing over all links to the next, on a sparse network. They prove the bound.
const SURVEY_EVERY: u32 = 4;
/// Pricing over all links costs about as much as over the shortlist up to this many links a node.
const SPARSE_DEGREE: usize = 4;
/// On a dense network the shortlist goes stale after about this many steps.
const STALE_AFTER: usize = 16;
/// Trees reparented in a sweep. Exchanges are cheaper, and spread what these few find.
const REPARENTED: usize = 8;
/// Under a depth limit priced trees must be cut down, so reparenting does more: this many in ten.
const REPARENTED_IF_LIMITED: usize = 4;
/// Trees drawn for a partner. With more, a tree meets the same few again and again.
const PARTNERS: usize = 3;

/// A revived tree gets one round in this many: too few to upset the loads, enough to be judged.
const SLIVER: u64 = 3000;
/// Under a depth limit one revived tree in this many is priced. A copy of a good tree usually
/// beats a priced one that has been cut down, but copies alone lose variety.
const PRICED_IF_LIMITED: usize = 4;

/// How a pass cools.
struct Schedule {
    sweeps: u32,
    /// ρ at the first and the last sweep.
    stiffness: (f32, f32),
    /// From 0 to 1, how much longer the pass lingers at the soft end.
    lingering: f32,
    /// The rate of the multiplier step at the first and the last sweep.
    rate: (f32, f32),
    /// A pass that leaves more than this share of the bound as its gap is followed by another.
    wide_gap: f32,
}

const COLD: Schedule =
    Schedule { sweeps: 128, stiffness: (0.15, 1500.0), lingering: 1.0, rate: (1.3, 0.12), wide_gap: 0.0018 };
/// An earlier plan's trees are nearly right already. Only a large change earns a cold pass.
const WARM: Schedule =
    Schedule { sweeps: 36, stiffness: (3.0, 6000.0), lingering: 0.7, rate: (1.0, 0.2), wide_gap: 0.005 };

pub struct Balanced {
    phase: Phase,
    /// The size of the pool in this pass.
    trees: usize,
    /// Whether this pass began from an earlier plan.
    warm: bool,
    /// The pool's size and the gap in rounds at the end of the last cold pass.
    before: Option<(usize, u64)>,
}

#[derive(Clone, Copy)]
enum Phase {
    Explore { step: usize },
    Review { sweep: u32 },
    Visit { sweep: u32, tree: usize },
}

/// Steps from one pricing over all links to the next, so that density costs little time.
fn survey_period(space: &Workspace) -> usize {
    (space.network.links().len() / (SPARSE_DEGREE * space.network.node_count())).clamp(1, STALE_AFTER)
}

/// More trees than rounds would stay empty.
fn pool_size(space: &Workspace, wanted: usize) -> usize {
    (space.books.proof.bound.clamp(1, wanted as u64) as usize).max(space.pool.len()).min(space.pool.limit())
}

impl Balanced {
    pub fn new(space: &Workspace, warm: bool) -> Self {
        let phase = if warm { Phase::Review { sweep: 0 } } else { Phase::Explore { step: 0 } };
        Self { phase, trees: pool_size(space, FIRST_POOL), warm, before: None }
    }

    /// Returns whether there is more to do.
    pub fn step(&mut self, space: &mut Workspace) -> bool {
        self.phase = match self.phase {
            Phase::Explore { step } => self.explore(space, step),
            Phase::Review { sweep } if sweep == self.schedule().sweeps => return self.end_pass(space),
            Phase::Review { sweep } => self.review(space, sweep),
            Phase::Visit { sweep, tree } => self.visit(space, sweep, tree),
        };
        true
    }

    fn schedule(&self) -> &Schedule {
        if self.warm { &WARM } else { &COLD }
    }

    fn progress(&self, sweep: u32) -> f32 {
        sweep as f32 / self.schedule().sweeps as f32
    }

    fn explore(&mut self, space: &mut Workspace, step: usize) -> Phase {
        let (steps, period) = (EXPLORE_STEPS.max(self.trees), survey_period(space));
        space.grower.quantise(space.pressure.weight_prices());
        if step.is_multiple_of(period) {
            survey(space, period > 1);
        } else {
            space.grower.price_listed(&space.network, &mut space.books.proof);
        }
        spend_of(&space.network, &space.grower.fresh[..space.network.node_count()], space.bench.spend);
        let sizes = if self.before.is_none() { FIRST_STEP_SIZES } else { LATER_STEP_SIZES };
        space.pressure.reweigh(space.bench.spend, geometric(sizes, step as f32 / steps as f32));

        // The last trees, found under the best weights, fill the pool or the places it has gained.
        let place = (step + self.trees).checked_sub(steps);
        if let Some(tree) = place.filter(|tree| self.before.is_none() || *tree >= space.pool.len()) {
            // From half to all of an equal share: exchanges need trees of unequal rounds.
            let share = (space.books.proof.bound / self.trees as u64) as f32;
            let rounds = share * (1.0 - space.dice.below(512) as f32 / 1024.0);
            space.grower.admit(&space.network, &mut space.bench.shape, &mut space.pool, tree, 1 + rounds as u64);
        }
        if step + 1 < steps {
            return Phase::Explore { step: step + 1 };
        }
        space.pool.rescale(space.books.proof.bound);
        Phase::Review { sweep: 0 }
    }

    fn review(&mut self, space: &mut Workspace, sweep: u32) -> Phase {
        if sweep == 0 {
            space.pressure.begin_pass();
            while space.pool.len() < self.trees {
                space.pool.split_largest(space.pool.len(), u64::MAX);
            }
        }
        let (Schedule { stiffness, lingering, .. }, progress) = (self.schedule(), self.progress(sweep));
        space.review(geometric(*stiffness, progress * (1.0 - lingering * (1.0 - progress))), sweep);
        let every = SURVEY_EVERY.max(survey_period(space) as u32 / 2);
        if sweep.is_multiple_of(every) {
            space.grower.quantise(space.pressure.mean_prices());
            survey(space, sweep.is_multiple_of(2 * every) || every > SURVEY_EVERY);
        }
        Phase::Visit { sweep, tree: 0 }
    }

    fn visit(&mut self, space: &mut Workspace, sweep: u32, tree: usize) -> Phase {
        let limited = space.bench.shape.limit.is_some();
        if space.pool.rounds(tree) == 0 {
            revive(space, tree);
        } else if if limited {
            space.dice.below(10) < REPARENTED_IF_LIMITED
        } else {
            space.dice.below(self.trees) < REPARENTED
        } {
            space.mover().reparent(tree);
        }
        // The partner is the nearest in rounds among a few, for fine exchanges. One with equal
        // rounds ranks last, since an exchange with it changes nothing.
        let drawn: [usize; PARTNERS] = core::array::from_fn(|_| space.dice.below(self.trees));
        let distance = |other: &usize| space.pool.rounds(*other).abs_diff(space.pool.rounds(tree)).wrapping_sub(1);
        if let Some(partner) = drawn.into_iter().filter(|other| *other != tree).min_by_key(distance) {
            space.mover().trade(tree, partner);
        }
        if tree + 1 < self.trees {
            return Phase::Visit { sweep, tree: tree + 1 };
        }
        space.pressure.learn(geometric(self.schedule().rate, self.progress(sweep)));
        Phase::Review { sweep: sweep + 1 }
    }

    /// Returns whether another pass follows.
    fn end_pass(&mut self, space: &mut Workspace) -> bool {
        space.measure();
        space.settle();
        let gap = space.books.proof.bound - space.books.plan.total;
        let wide = gap > ROUNDING_GAP && gap as f32 > space.books.proof.bound as f32 * self.schedule().wide_gap;
        // A pool that could not grow has had its one second try. One round gained is luck.
        let paid = |(trees, earlier): (usize, u64)| {
            trees < self.trees && gap + 1 < earlier && gap as f32 <= PAYS * earlier as f32
        };
        if !wide || !self.before.is_none_or(paid) {
            return false;
        }
        if !self.warm {
            (self.before, self.trees) = (Some((self.trees, gap)), pool_size(space, 2 * self.trees));
        }
        space.pressure.weigh_by(space.books.proof.multipliers);
        (self.phase, self.warm) = (Phase::Explore { step: 0 }, false);
        true
    }
}

/// Gives a tree that has lost all its rounds a sliver of the longest one's, and new links:
/// the cheapest tree at the current levels. That makes the moves that no single sensor can,
/// such as turning a path around.
fn revive(space: &mut Workspace, tree: usize) {
    space.pool.split_largest(tree, 1 + space.pool.total() / SLIVER);
    let (rounds, limited) = (space.pool.rounds(tree), space.bench.shape.limit.is_some());
    if rounds > 0 && (!limited || space.dice.below(PRICED_IF_LIMITED) == 0) {
        space.grower.quantise(space.pressure.level_prices());
        space.grower.price_listed(&space.network, &mut space.books.proof);
        spend_of(&space.network, space.pool.tree(tree), space.bench.other_spend);
        space.grower.admit(&space.network, &mut space.bench.shape, &mut space.pool, tree, rounds);
        spend_of(&space.network, space.pool.tree(tree), space.bench.spend);
        space.pressure.difference(space.bench.other_spend, space.bench.spend);
        space.pressure.apply(space.bench.other_spend, rounds as f32);
    }
    if limited {
        space.mover().reparent(tree);
    }
}

/// Prices a tree over all links, which proves a bound. `relist` first renews the whole shortlist.
fn survey(space: &mut Workspace, relist: bool) {
    if relist {
        space.grower.relist(&space.network, &space.pool);
    }
    space.grower.survey(&space.network, &mut space.books.proof);
}

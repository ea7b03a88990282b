//! Lives a network's life under several routing policies, up to the first empty battery.

mod air;
mod policies;
mod world;

use bumpalo::Bump;
use rand::{RngExt, SeedableRng};
use rand_xorshift::XorShiftRng;
use serde::Serialize;
use sinkplan_core::{NodeId, Settings};

use self::policies::{Fixed, Greedy, Leach, Planned, Policy, Single};
use self::world::{Books, Death, Truth, World};
use crate::Network;
use crate::error::Result;

/// Battery reports in a life, by default. A misjudged cost then does harm for 5% of it at most.
const REPORTS: u64 = 20;
/// A LEACH tree lasts this many rounds by default, or more where a life would otherwise have over
/// [`MOST_EPOCHS`] trees, or fewer where it would have under [`FEWEST_EPOCHS`]. Greedy gets the
/// most: with hysteresis, choosing more often lengthens its life and changes few more parents.
const EPOCH: u64 = 5;
const MOST_EPOCHS: u64 = 1000;
const FEWEST_EPOCHS: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum PolicyName {
    /// The sink's own planner, replanning on every report
    Sinkplan,
    /// One tree of least-cost paths
    Fixed,
    /// Rotating cluster heads, if every sensor reaches the sink directly
    Leach,
    /// A new tree from the remaining energy every few rounds, with hysteresis
    Greedy,
    /// The best single tree that the planner finds
    Single,
}

impl PolicyName {
    pub const ALL: [Self; 5] = [Self::Sinkplan, Self::Fixed, Self::Leach, Self::Greedy, Self::Single];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sinkplan => "sinkplan",
            Self::Fixed => "fixed",
            Self::Leach => "leach",
            Self::Greedy => "greedy",
            Self::Single => "single",
        }
    }
}

/// The conditions of a life. Errors and costs are fractions; the default has none of either.
#[derive(Clone, Default)]
pub struct Scenario {
    /// Links lose nothing, and cost exactly what the file says.
    pub ideal: bool,
    /// The chance of losing an attempt, on top of the file's own. Below 1.
    pub loss: f64,
    pub battery_error: f64,
    pub link_error: f64,
    /// As shares of a data packet.
    pub announce_cost: f64,
    pub report_cost: f64,
    pub report_every: Option<u64>,
    pub epoch: Option<u64>,
    /// Sensors that fail after so many rounds, and a number of others that fail at random.
    pub failures: Vec<(u64, NodeId)>,
    pub random_failures: usize,
    pub settings: Settings,
}

/// One life under one policy.
#[derive(Serialize)]
pub struct Life {
    pub policy: PolicyName,
    pub seed: u64,
    /// The rounds completed before a battery could not pay, or before the simulation gave up.
    pub first_death: u64,
    /// `None` if failures left no battery to drain.
    pub first_to_die: Option<String>,
    /// The rounds of the sink's first plan, made on its estimates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub planned_rounds: Option<u64>,
    pub delivered_share: f64,
    pub depth: usize,
    pub parent_changes: u64,
    pub energy: Books,
}

pub struct Simulator<'a> {
    network: &'a Network,
    truth: Truth,
    scenario: &'a Scenario,
    /// The bound of the true network, which sets the scale of time.
    bound: u64,
}

impl<'a> Simulator<'a> {
    pub fn new(network: &'a Network, scenario: &'a Scenario, bound: u64) -> Self {
        Self { network, truth: Truth::new(network), scenario, bound }
    }

    /// The unit of the books, in the file's unit.
    pub fn energy_unit(&self) -> f64 {
        self.truth.unit
    }

    /// `None` if the policy does not apply to the network.
    pub fn live(&self, name: PolicyName, seed: u64) -> Result<Option<Life>> {
        let (mut world, memory) = (World::new(&self.truth, self.scenario, seed), Bump::new());
        let least = if name == PolicyName::Leach { EPOCH.min(self.bound / FEWEST_EPOCHS) } else { 1 };
        let usual = least.max(self.bound / MOST_EPOCHS).max(1);
        let (epoch, settings) = (self.scenario.epoch.unwrap_or(usual), &self.scenario.settings);
        let mut planned_rounds = None;
        let mut policy: Box<dyn Policy> = match name {
            PolicyName::Sinkplan => {
                let (planned, rounds) = Planned::new(&memory, &world.estimate, settings)?;
                planned_rounds = Some(rounds);
                Box::new(planned)
            }
            PolicyName::Fixed => Box::new(Fixed::new(&world.estimate)),
            PolicyName::Single => Box::new(Single::new(&memory, &world.estimate, settings)?),
            PolicyName::Greedy => Box::new(Greedy::new(&memory, &world.estimate, settings, epoch)?),
            PolicyName::Leach => match Leach::new(&world.estimate, epoch, seed) {
                Some(leach) => Box::new(leach),
                None => return Ok(None),
            },
        };
        let death = self.run(&mut world, &mut *policy, seed).err();
        let readings = world.round as f64 * self.network.sensors().len() as f64;
        Ok(Some(Life {
            policy: name,
            seed,
            first_death: world.round,
            first_to_die: death.map(|Death(node)| self.network.id(node).into()),
            planned_rounds,
            delivered_share: world.delivered / readings.max(1.0),
            depth: world.depth,
            parent_changes: world.parent_changes,
            energy: world.books(),
        }))
    }

    /// The latest first.
    fn failures(&self, seed: u64) -> Vec<(u64, NodeId)> {
        let mut rng = XorShiftRng::seed_from_u64(seed.rotate_left(32) ^ 0xFA11);
        let sensors = self.network.sensors().len();
        let victims = rand::seq::index::sample(&mut rng, sensors, self.scenario.random_failures.min(sensors));
        let random = victims
            .into_iter()
            .map(|sensor| (rng.random_range(0..=self.bound), NodeId((self.network.sinks + sensor) as u16)));
        let mut all: Vec<_> = random.chain(self.scenario.failures.iter().copied()).collect();
        all.sort_by(|a, b| b.cmp(a));
        all
    }

    fn run(&self, world: &mut World, policy: &mut dyn Policy, seed: u64) -> Result<(), Death> {
        let interval = self.scenario.report_every.unwrap_or(self.bound / REPORTS).max(1);
        let (mut failures, mut fallback) = (self.failures(seed), Fixed::new(&world.estimate));
        // Failures can take the bottleneck away, and with it every limit on the life.
        let horizon = self.bound.saturating_add(1).saturating_mul(100).min(1 << 63);
        let (mut reported, mut intact) = (0u64, false);
        while world.round < horizon {
            while let Some((_, node)) = failures.pop_if(|(round, _)| *round <= world.round) {
                world.fail(node);
                policy.lose(node);
                fallback.lose(node);
                intact = false;
            }
            let due = if policy.listens() { reported.saturating_add(interval) } else { horizon };
            let most = failures.last().map_or(horizon, |(round, _)| *round).min(due).min(horizon) - world.round;
            let tree = if most > 0 { policy.next(most) } else { None };
            match &tree {
                Some(tree) => world.adopt(&tree.parents)?,
                // A report is due, or the plan has run out and a report may find energy for more.
                None if policy.listens() && reported < world.round => {
                    policy.report(&world.report()?);
                    reported = world.round;
                    continue;
                }
                // With nothing planned, the network carries on as it is.
                None if intact => {}
                None => world.adopt(&fallback.parents())?,
            }
            if world.parents().iter().all(|parent| *parent == NodeId::NONE) {
                break;
            }
            intact = true;
            world.run(tree.map_or(most, |tree| tree.rounds))?;
        }
        Ok(())
    }
}

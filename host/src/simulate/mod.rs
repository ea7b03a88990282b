//! Lives a network's life under several routing policies, up to the first empty battery or past it.

mod air;
mod policies;
mod run;
mod world;

use bumpalo::Bump;
use serde::Serialize;
use sinkplan_core::{NodeId, Settings};

use self::policies::{Fixed, Greedy, Leach, Planned, Policy, Single};
use self::run::Course;
use self::world::{Books, Truth, World};
use crate::Network;
use crate::error::Result;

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
    /// If the life carries on past the first death: from each of these rounds on, the sensors that
    /// are alive and have a path to a sink.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alive: Vec<(u64, usize)>,
}

impl Life {
    /// The rounds until no more than `most` sensors are alive, if that comes.
    pub fn rounds_until(&self, most: usize) -> Option<u64> {
        self.alive.iter().find(|(_, alive)| *alive <= most).map(|(round, _)| *round)
    }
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
        // Dear announcements are worth making less often.
        let thrifty = (EPOCH as f64 * self.scenario.announce_cost).ceil() as u64;
        let least =
            (if name == PolicyName::Leach { EPOCH } else { thrifty.min(EPOCH) }).min(self.bound / FEWEST_EPOCHS);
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
        let Course { first, alive } = self.run(&mut world, &mut *policy, seed);
        let (first_death, delivered) =
            first.map_or((world.round, world.delivered), |(round, _, delivered)| (round, delivered));
        let readings = first_death as f64 * self.network.sensors().len() as f64;
        Ok(Some(Life {
            policy: name,
            seed,
            first_death,
            first_to_die: first.map(|(_, node, _)| self.network.id(node).into()),
            planned_rounds,
            delivered_share: delivered / readings.max(1.0),
            depth: world.depth,
            parent_changes: world.parent_changes,
            energy: world.books(),
            alive: if settings.carry_on { alive } else { Vec::new() },
        }))
    }
}

/// An order's and a report's time on the air, as shares of that of a data packet with the importer's usual payload.
pub fn message_shares() -> (f64, f64) {
    /// An IEEE 802.15.4 preamble and length, and a secured MAC header with short addresses.
    const OVERHEAD: usize = 6 + 18;
    const PAYLOAD: usize = 100;
    let share = |bytes: usize| (OVERHEAD + bytes) as f64 / (OVERHEAD + PAYLOAD) as f64;
    let (order, report) = sinkplan_core::radio::typical_bytes();
    (share(order), share(report))
}

#[test]
fn the_shares_are_those_that_the_help_and_the_docs_give() {
    let (order, report) = message_shares();
    assert_eq!([order + report, report].map(|share| (100.0 * share).round()), [86.0, 45.0]);
}

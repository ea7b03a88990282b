//! Runs one life: trees, reports, failures and deaths, in the order that they come.

use rand::{RngExt, SeedableRng};
use rand_xorshift::XorShiftRng;
use sinkplan_core::NodeId;

use super::Simulator;
use super::policies::{Fixed, Router};
use super::world::{Death, World};

/// Battery reports in a life, by default. A misjudged cost then does harm for 5% of it at most.
const REPORTS: u64 = 20;

/// What a run has seen.
#[derive(Default)]
pub struct Course {
    /// The rounds, the node, and the readings delivered, at the first death.
    pub first: Option<(u64, NodeId, f64)>,
    pub alive: Vec<(u64, usize)>,
}

impl Course {
    fn note_death(&mut self, world: &World, node: NodeId) {
        self.first.get_or_insert((world.round, node, world.delivered));
    }

    fn note_alive(&mut self, round: u64, alive: usize) {
        self.alive.pop_if(|(since, _)| *since == round);
        if self.alive.last().is_none_or(|(_, before)| *before != alive) {
            self.alive.push((round, alive));
        }
    }
}

/// What lasts from one turn of a run to the next.
struct Clock {
    /// The tree for a policy that has none.
    fallback: Fixed,
    /// Whether the tree in use has all its nodes.
    intact: bool,
    /// The round of the last report.
    reported: u64,
}

impl Simulator<'_> {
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

    pub(super) fn run(&self, world: &mut World, policy: &mut dyn Router, seed: u64) -> Course {
        let (mut failures, mut course) = (self.failures(seed), Course::default());
        let mut clock = Clock { fallback: Fixed::new(&world.estimate), intact: false, reported: 0 };
        // Failures can take the bottleneck away, and with it every limit on the life.
        let lives = if self.scenario.settings.carry_on { 100 * self.network.nodes.len() as u64 } else { 100 };
        let horizon = self.bound.saturating_add(1).saturating_mul(lives).min(1 << 63);
        while world.round < horizon {
            let lost = match failures.pop_if(|(round, _)| *round <= world.round) {
                Some((_, node)) => node,
                None => {
                    let until = failures.last().map_or(horizon, |(round, _)| horizon.min(*round));
                    match self.turn(world, policy, &mut clock, &mut course, until) {
                        Ok(true) => continue,
                        Ok(false) => break,
                        Err(Death(node)) => {
                            course.note_death(world, node);
                            if !self.scenario.settings.carry_on {
                                break;
                            }
                            node
                        }
                    }
                }
            };
            world.fail(lost);
            policy.lose(lost);
            clock.fallback.lose(lost);
            clock.intact = false;
        }
        course
    }

    /// Takes one report, or runs one tree for rounds up to `until`. Returns whether any sensor is left.
    fn turn(
        &self,
        world: &mut World,
        policy: &mut dyn Router,
        clock: &mut Clock,
        course: &mut Course,
        until: u64,
    ) -> Result<bool, Death> {
        // Past the bound, reports keep their share of the time gone by.
        let interval = self.scenario.report_every.unwrap_or(self.bound.max(world.round) / REPORTS).max(1);
        let due = if policy.listens() { clock.reported.saturating_add(interval) } else { until };
        let most = due.min(until).saturating_sub(world.round);
        let tree = if most > 0 { policy.next(most) } else { None };
        let given_up = if self.scenario.settings.carry_on && most > 0 { policy.given_up(tree.as_ref()) } else { None };
        if let Some(node) = given_up {
            course.note_death(world, node);
        }
        match &tree {
            Some(tree) => world.adopt(&tree.parents)?,
            // A report is due, or the plan has run out and a report may find energy for more.
            None if policy.listens() && clock.reported < world.round => {
                policy.report(&world.report()?);
                clock.reported = world.round;
                return Ok(true);
            }
            // A sink that carries on has no tree only when it has given up on every sensor.
            None if given_up.is_some() => world.adopt(&vec![NodeId::NONE; self.network.nodes.len()])?,
            // With nothing planned, the network carries on as it is.
            None if clock.intact => {}
            None => world.adopt(&clock.fallback.parents())?,
        }
        let alive = world.parents().iter().filter(|parent| **parent != NodeId::NONE).count();
        course.note_alive(world.round, alive);
        clock.intact = true;
        if alive > 0 {
            world.run(tree.map_or(most, |tree| tree.rounds))?;
        }
        Ok(alive > 0)
    }
}

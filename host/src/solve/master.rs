//! The packing problem over a pool of trees: its linear relaxation, and whole rounds from that.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem, Solution, SolveOutcome, Variable};
use sinkplan_core::{Network, NodeId};

use super::scale::spend;
use crate::error::{Error, Result};

pub struct Master {
    /// Batteries; infinite on mains power.
    batteries: Vec<f64>,
    /// The number of rounds that counts as 1 in the LP, to keep its numbers near 1.
    unit: f64,
    pub trees: Vec<Vec<NodeId>>,
    /// Each node's spend per round, in each tree.
    spends: Vec<Vec<f64>>,
    /// The dual LP as last solved, its variables, and the number of trees in it.
    dual: Option<(Solution, Vec<Variable>, usize)>,
}

fn solved(outcome: Result<SolveOutcome, microlp::Error>) -> Result<Solution> {
    let failed = |why: String| Error::input(format!("the LP solver failed ({why}); use --method balanced"));
    outcome.map_err(|error| failed(error.to_string()))?.into_solution().map_err(|_| failed("interrupted".into()))
}

impl Master {
    pub fn new(network: &Network, bound: u64) -> Self {
        let battery = |node| network.battery(NodeId(node)).map_or(f64::INFINITY, |energy| energy as f64);
        let batteries = (0..network.node_count() as u16).map(battery).collect();
        Self { batteries, unit: bound.max(1) as f64, trees: Vec::new(), spends: Vec::new(), dual: None }
    }

    /// Adds a tree unless the pool has it. Returns whether it was new.
    pub fn add(&mut self, network: &Network, parents: &[NodeId]) -> bool {
        if self.trees.iter().any(|tree| tree == parents) {
            return false;
        }
        self.trees.push(parents.to_vec());
        self.spends.push(spend(network, parents));
        true
    }

    /// 1 over a node's battery, kept finite for an empty one.
    pub fn inverse(&self, node: usize) -> f64 {
        1.0 / self.batteries[node].max(0.5)
    }

    fn share(&self, tree: usize, node: usize) -> f64 {
        (self.spends[tree][node] * self.unit * self.inverse(node)).min(1e6)
    }

    /// The LP's value in rounds, and its multipliers per unit of energy. Each new tree is one
    /// more constraint of the dual, so the simplex method carries on from its last basis.
    pub fn prices(&mut self) -> Result<(f64, Vec<f64>)> {
        let (mut solution, weights, known) = match self.dual.take() {
            Some(dual) => dual,
            None => {
                let mut problem = Problem::new(OptimizationDirection::Minimize);
                let weights = self.batteries.iter().map(|_| problem.add_var(1.0, (0.0, f64::INFINITY))).collect();
                (solved(problem.solve())?, weights, 0)
            }
        };
        for tree in known..self.trees.len() {
            let row = weights.iter().enumerate().map(|(node, weight)| (*weight, self.share(tree, node)));
            solution = solved(solution.add_constraint(row.filter(|term| term.1 > 0.0), ComparisonOp::Ge, 1.0))?;
        }
        let prices =
            weights.iter().enumerate().map(|(node, weight)| solution.var_value(*weight).max(0.0) * self.inverse(node));
        let found = (solution.objective() * self.unit, prices.collect());
        self.dual = Some((solution, weights, self.trees.len()));
        Ok(found)
    }

    /// The LP's solution, rounded down; `None` if it is not found in `time`.
    pub fn floor(&self, time: Option<Duration>) -> Result<Option<Vec<u64>>> {
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let rounds: Vec<Variable> = self.trees.iter().map(|_| problem.add_var(1.0, (0.0, f64::INFINITY))).collect();
        for node in (0..self.batteries.len()).filter(|node| self.batteries[*node].is_finite()) {
            let row = rounds.iter().enumerate().map(|(tree, rounds)| (*rounds, self.share(tree, node)));
            problem.add_constraint(row.filter(|term| term.1 > 0.0), ComparisonOp::Le, 1.0);
        }
        if let Some(time) = time {
            problem.set_time_limit(time);
        }
        let outcome = problem.solve();
        if outcome.as_ref().is_ok_and(|outcome| !outcome.is_optimal()) {
            return Ok(None);
        }
        let solution = solved(outcome)?;
        Ok(Some(rounds.iter().map(|rounds| (solution.var_value(*rounds) * self.unit + 1e-6) as u64).collect()))
    }

    /// Adds rounds greedily: always of the tree that fits and takes least of what is scarce.
    /// Only the first `rounds.len()` trees take part.
    pub fn fill(&self, rounds: &mut [u64]) {
        let mut left = self.batteries.clone();
        let take = |left: &mut [f64], tree: usize, rounds: u64| {
            left.iter_mut().zip(&self.spends[tree]).for_each(|(left, spend)| *left -= spend * rounds as f64);
        };
        (0..rounds.len()).for_each(|tree| take(&mut left, tree, rounds[tree]));
        // Rounding down loses less than a round a tree; the limit matters only without the LP.
        for _ in 0..4 * rounds.len() + 1000 {
            let shares = |tree: usize| {
                self.spends[tree]
                    .iter()
                    .zip(&left)
                    .filter(|(spend, _)| **spend > 0.0)
                    .map(|(spend, left)| spend / left.max(0.0))
            };
            let fitting = (0..rounds.len()).filter(|tree| shares(*tree).all(|share| share <= 1.0));
            let scarcities = fitting.map(|tree| (shares(tree).map(|share| share * share).sum::<f64>(), tree));
            let Some((_, tree)) = scarcities.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
            // Taking a share of what fits keeps the time apart from the number of rounds.
            let more = ((0.05 / shares(tree).fold(1e-18, f64::max)) as u64).max(1);
            rounds[tree] += more;
            take(&mut left, tree, more);
        }
    }
}

//! What a simulated life has to put up with: as its user gives it, and checked against the network.

use sinkplan_core::node::{MAX_FRAME, Sizes};
use sinkplan_core::{NodeId, Settings};

use crate::error::{Error, Result, quoted, refuse};
use crate::{Network, Options};

/// The conditions of a simulated life, as the flags of `sinkplan simulate` give them. Start from
/// [`Conditions::default`] and change fields. Chances, errors and costs are fractions.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Conditions {
    /// The seed, and the limits that the sink plans under.
    pub options: Options,
    /// Links lose nothing, and announcements and reports are free. Default: false.
    pub ideal: bool,
    /// The chance of losing an attempt, on top of the links' own. Default: 0.
    pub loss: f64,
    /// Each battery's gauge is off by up to this much, either way. Default: 0.
    pub battery_error: f64,
    /// Each link's cost is misjudged likewise. Default: 0.
    pub link_error: f64,
    /// What one hop of an announcement costs, as a share of a data packet. Default: as the real messages do.
    pub announce_cost: Option<f64>,
    /// The same for a battery report.
    pub report_cost: Option<f64>,
    /// The rounds from one battery report to the next. Default: a twentieth of the bound.
    pub report_every: Option<u64>,
    /// The rounds from one greedy or LEACH tree to the next. Default: as suits each.
    pub epoch: Option<u64>,
    /// Sensors that fail, each with the rounds after which it does. Default: none.
    pub failures: Vec<(String, u64)>,
    /// So many more fail at random. Default: 0.
    pub random_failures: usize,
    /// Go on past the first death without each spent sensor. Default: false.
    pub carry_on: bool,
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

impl Conditions {
    pub(crate) fn scenario(&self, network: &Network) -> Result<Scenario> {
        if ![self.loss, self.link_error, self.battery_error].iter().all(|share| (0.0..1.0).contains(share)) {
            refuse!("--loss, --link-error and --battery-error must each be under 100%, and not negative");
        }
        let (order, report) = message_shares();
        let costs = [self.announce_cost.unwrap_or(order + report), self.report_cost.unwrap_or(report)];
        if !costs.iter().all(|share| (0.0..=1.0).contains(share)) || [self.report_every, self.epoch].contains(&Some(0))
        {
            refuse!("the costs of messages must be from 0 to 1, and report_every and epoch at least 1");
        }
        if self.ideal && self.loss > 0.0 {
            refuse!("ideal links lose nothing; give either a loss or ideal");
        }
        let failure = |(id, round): &(String, u64)| {
            let sensor = network.node_ids().skip(network.sinks).find(|node| network.id(*node) == id);
            sensor.map(|sensor| (*round, sensor)).ok_or_else(|| {
                let (id, example) = (quoted(id), &network.ids[network.sinks]);
                Error::input(format!("{id} is to fail, and is not a sensor's id; name one, as in --fail {example}@100"))
            })
        };
        let [announce_cost, report_cost] = if self.ideal { [0.0; 2] } else { costs };
        let mut settings = self.options.settings();
        settings.carry_on = self.carry_on;
        Ok(Scenario {
            ideal: self.ideal,
            loss: self.loss,
            battery_error: self.battery_error,
            link_error: self.link_error,
            announce_cost,
            report_cost,
            report_every: self.report_every,
            epoch: self.epoch,
            failures: self.failures.iter().map(failure).collect::<Result<_>>()?,
            random_failures: self.random_failures,
            settings,
        })
    }
}

/// An order's and a report's time on the air, as shares of that of a full data packet.
fn message_shares() -> (f64, f64) {
    let on_air = |bytes: usize| (Sizes::PREAMBLE + Sizes::UNICAST + bytes) as f64;
    let share = |bytes: usize| on_air(bytes) / on_air(MAX_FRAME);
    let (order, report) = sinkplan_core::radio::typical_bytes();
    (share(order), share(report))
}

#[test]
fn the_shares_are_those_that_the_help_and_the_docs_give() {
    let (order, report) = message_shares();
    assert_eq!([order + report, report].map(|share| (100.0 * share).round()), [97.0, 50.0]);
}

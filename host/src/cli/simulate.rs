//! `sinkplan simulate`.

use std::path::PathBuf;

use serde::Serialize;

use super::input::{self, Limits};
use super::output;
use super::table::{self, Cell, Format, FormatFlags, decimals, number, text};
use crate::Network;
use crate::error::{Error, Result, counted, quoted, refuse};
use crate::import::{ImportFlags, units};
use crate::simulate::{Life, PolicyName, Scenario, Simulator};

const EXAMPLES: &str = "\
Examples:
  sinkplan simulate network.json
  sinkplan simulate network.json --loss 10% --battery-error 10% --link-error 10% --seeds 10 --csv
  sinkplan simulate network.json --fail 17@400 --failures 3
  sinkplan simulate network.json --ideal";

/// Live the network's life round by round, beside other routing policies
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A network, or any file that `import` reads
    network: PathBuf,
    /// The policies to run [default: all; for CSV and JSON, all but single]
    #[arg(long, value_delimiter = ',')]
    policies: Vec<PolicyName>,
    /// The number of lives for each policy, with seeds from --seed on
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    seeds: u16,
    /// No loss, not even the file's own, and free announcements and reports
    #[arg(long, conflicts_with_all = ["loss", "announce_cost", "report_cost"])]
    ideal: bool,
    /// The chance of losing an attempt, on top of the links' own
    #[arg(long, value_name = "FRACTION", default_value = "0", value_parser = units::fraction)]
    loss: f64,
    /// Each battery's gauge is off by up to this much, either way
    #[arg(long, value_name = "FRACTION", default_value = "0", value_parser = units::fraction)]
    battery_error: f64,
    /// Each link's cost is misjudged by up to this much, either way
    #[arg(long, value_name = "FRACTION", default_value = "0", value_parser = units::fraction)]
    link_error: f64,
    /// What one hop of a new tree's announcement costs, as a share of a data packet
    #[arg(long, value_name = "FRACTION", default_value = "5%", value_parser = units::fraction)]
    announce_cost: f64,
    /// What one hop of a battery report costs, as a share of a data packet
    #[arg(long, value_name = "FRACTION", default_value = "5%", value_parser = units::fraction)]
    report_cost: f64,
    /// Rounds from one battery report to the next [default: a twentieth of the bound]
    #[arg(long, value_name = "ROUNDS", value_parser = clap::value_parser!(u64).range(1..))]
    report_every: Option<u64>,
    /// Rounds from one greedy or LEACH tree to the next [default: a thousandth of the bound; for LEACH at least 5]
    #[arg(long, value_name = "ROUNDS", value_parser = clap::value_parser!(u64).range(1..))]
    epoch: Option<u64>,
    /// Make a sensor fail after so many rounds; may be repeated
    #[arg(long, value_name = "ID@ROUND")]
    fail: Vec<String>,
    /// Make this many sensors fail, at random rounds up to the bound
    #[arg(long, value_name = "N", default_value_t = 0)]
    failures: usize,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    format: FormatFlags,
    #[command(flatten)]
    import: ImportFlags,
}

/// One policy's lives, averaged.
#[derive(Serialize)]
pub struct Mean {
    policy: PolicyName,
    first_death: f64,
    first_death_min: u64,
    first_death_max: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    days: Option<f64>,
    share_of_bound: f64,
    delivered_share: f64,
    depth: usize,
    parent_changes: f64,
}

#[derive(Serialize)]
pub struct Results {
    upper_bound: u64,
    /// The policies whose mean life is longest.
    longest: Vec<PolicyName>,
    policies: Vec<Mean>,
    energy_unit: f64,
    runs: Vec<Life>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let network = input::load(&self.network, &self.import)?;
        let (scenario, first) = (self.scenario(&network)?, self.limits.seed);
        let seeds: Vec<u64> = (0..self.seeds).map(|run| first.wrapping_add(run.into())).collect();
        let format = self.format.or(Format::Text);
        // Programs count on the rows that they have always had.
        let usual =
            PolicyName::ALL.into_iter().filter(|policy| format == Format::Text || *policy != PolicyName::Single);
        let policies = if self.policies.is_empty() { usual.collect() } else { self.policies.clone() };
        let results = crate::plan(&network, &self.limits.options())
            .and_then(|plan| Results::new(&network, &scenario, plan.upper_bound, &policies, &seeds))
            .map_err(|error| error.at(self.network.display()))?;
        output::print(&match format {
            Format::Json => output::to_json(&results)?,
            Format::Csv => results.csv(&network),
            Format::Text => format!(
                "{}: bound {} rounds; means over {}\n{}",
                network.name().escape_debug(),
                results.upper_bound,
                counted(self.seeds, "seed"),
                results.text()
            ),
        })
    }

    fn scenario(&self, network: &Network) -> Result<Scenario> {
        if [self.loss, self.link_error, self.battery_error].contains(&1.0) {
            refuse!("--loss, --link-error and --battery-error must each be under 100%");
        }
        let failure = |given: &String| {
            let (id, round) = given.rsplit_once('@').unwrap_or((given, ""));
            let sensor = network.node_ids().skip(network.sinks).find(|node| network.id(*node) == id);
            round.parse().ok().zip(sensor).ok_or_else(|| {
                Error::input(format!(
                    "--fail {} is not a sensor's id and a round; write it as in {}@100",
                    quoted(given),
                    network.ids[network.sinks]
                ))
            })
        };
        let charged = if self.ideal { 0.0 } else { 1.0 };
        Ok(Scenario {
            ideal: self.ideal,
            loss: self.loss,
            battery_error: self.battery_error,
            link_error: self.link_error,
            announce_cost: charged * self.announce_cost,
            report_cost: charged * self.report_cost,
            report_every: self.report_every,
            epoch: self.epoch,
            failures: self.fail.iter().map(failure).collect::<Result<_>>()?,
            random_failures: self.failures,
            settings: self.limits.options().settings(),
        })
    }
}

impl Results {
    pub fn new(
        network: &Network,
        scenario: &Scenario,
        upper_bound: u64,
        wanted: &[PolicyName],
        seeds: &[u64],
    ) -> Result<Self> {
        let simulator = Simulator::new(network, scenario, upper_bound);
        let (mut runs, mut policies) = (Vec::new(), Vec::new());
        for policy in PolicyName::ALL.into_iter().filter(|policy| wanted.contains(policy)) {
            let lives =
                seeds.iter().map(|seed| simulator.live(policy, *seed)).collect::<Result<Option<Vec<Life>>>>()?;
            let Some(lives) = lives else {
                output::notice("leach is left out: it needs a link from every sensor to the sink");
                continue;
            };
            if lives.iter().any(|life| life.first_to_die.is_none()) {
                output::notice(&format!(
                    "warning: in a run of {}, failures left no battery to empty; it counts up to where it ended",
                    policy.name()
                ));
            }
            let mean = |figure: fn(&Life) -> f64| lives.iter().map(figure).sum::<f64>() / lives.len() as f64;
            let (first_death, deaths) =
                (mean(|life| life.first_death as f64), lives.iter().map(|life| life.first_death));
            policies.push(Mean {
                policy,
                first_death,
                first_death_min: deaths.clone().min().unwrap_or(0),
                first_death_max: deaths.max().unwrap_or(0),
                days: network.days(first_death),
                share_of_bound: first_death / upper_bound.max(1) as f64,
                delivered_share: mean(|life| life.delivered_share),
                depth: lives.iter().map(|life| life.depth).max().unwrap_or(0),
                parent_changes: mean(|life| life.parent_changes as f64),
            });
            runs.extend(lives);
        }
        let best = policies.iter().map(|mean| mean.first_death).fold(0.0, f64::max);
        let longest = policies.iter().filter(|mean| mean.first_death == best).map(|mean| mean.policy).collect();
        Ok(Self { upper_bound, longest, policies, energy_unit: simulator.energy_unit(), runs })
    }

    pub fn text(&self) -> String {
        let mut header =
            vec!["policy", "first death", "least", "most", "of bound", "delivered", "depth", "parent changes"];
        header.extend(self.policies.first().and_then(|mean| mean.days).map(|_| "days"));
        let percent = |share: f64| number(format!("{:.1}%", 100.0 * share));
        let row = |mean: &Mean| {
            let mut cells = vec![
                text(mean.policy.name()),
                decimals(mean.first_death, 0),
                number(mean.first_death_min),
                number(mean.first_death_max),
            ];
            cells.extend([
                percent(mean.share_of_bound),
                percent(mean.delivered_share),
                number(mean.depth),
                decimals(mean.parent_changes, 0),
            ]);
            cells.extend(mean.days.map(|days| decimals(days, 1)));
            cells
        };
        let longest: Vec<&str> = self.longest.iter().map(|policy| policy.name()).collect();
        let own = self.policies.iter().find(|mean| mean.policy == PolicyName::Sinkplan);
        let best = self.policies.iter().find(|mean| self.longest.contains(&mean.policy));
        let upset = match own.zip(best) {
            Some((own, best)) if own.first_death_max < best.first_death_min => ", ahead of sinkplan",
            Some((own, best)) if own.first_death < best.first_death => {
                ", ahead of sinkplan by less than the seeds differ"
            }
            _ => "",
        };
        let verdict = format!("longest life: {}{upset}\n", longest.join(" and "));
        table::render(Format::Text, &header, self.policies.iter().map(row)) + &verdict
    }

    /// One row for each life.
    fn csv(&self, network: &Network) -> String {
        let header = [
            "policy",
            "seed",
            "first_death",
            "days",
            "first_to_die",
            "upper_bound",
            "delivered_share",
            "depth",
            "parent_changes",
        ];
        let row = |life: &Life| {
            vec![
                text(life.policy.name()),
                number(life.seed),
                number(life.first_death),
                network.days(life.first_death as f64).map_or(Cell::Number(String::new()), |days| decimals(days, 3)),
                text(life.first_to_die.as_deref().unwrap_or_default()),
                number(self.upper_bound),
                decimals(life.delivered_share, 6),
                number(life.depth),
                number(life.parent_changes),
            ]
        };
        table::render(Format::Csv, &header, self.runs.iter().map(row))
    }
}

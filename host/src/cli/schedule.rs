//! `sinkplan schedule`.

use std::path::PathBuf;

use serde::Serialize;

use super::input::Planned;
use super::output;
use super::table::{self, Format, FormatFlags, number, text};
use crate::error::{Result, refuse};
use crate::import::ImportFlags;
use crate::schedule::slots;

const EXAMPLES: &str = "\
Examples:
  sinkplan schedule network.json plan.json -o schedule.csv
  sinkplan schedule network.json plan.json --round 120 --json

Trees, rounds and slots count from 1. The default format is CSV, or JSON for an output file named *.json.";

/// Say who sends to whom, and in which time slot
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    files: Planned,
    /// Only the tree of this round [default: the whole plan]
    #[arg(long, value_name = "N")]
    round: Option<u64>,
    /// Write the schedule to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: FormatFlags,
    #[command(flatten)]
    import: ImportFlags,
}

#[derive(Serialize)]
struct Schedule<'a> {
    format: &'static str,
    trees: Vec<Period<'a>>,
}

#[derive(Serialize)]
struct Period<'a> {
    tree: usize,
    first_round: u64,
    last_round: u64,
    slots: u32,
    transmissions: Vec<Transmission<'a>>,
}

#[derive(Serialize)]
struct Transmission<'a> {
    slot: u32,
    sensor: &'a str,
    parent: &'a str,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (network, plan) = self.files.load(self.output.as_deref(), &self.import)?;
        if let Some(round) = self.round.filter(|round| !(1..=plan.rounds).contains(round)) {
            refuse!(
                "{}: has no round {round}; it has {} rounds, and they count from 1",
                self.files.plan.display(),
                plan.rounds
            );
        }
        let (mut periods, mut last_round) = (Vec::new(), 0);
        for (index, tree) in plan.trees.iter().enumerate() {
            let first_round = last_round + 1;
            last_round += tree.rounds;
            if self.round.is_none_or(|round| (first_round..=last_round).contains(&round)) {
                let send = |(slot, node): (u32, usize)| Transmission {
                    slot,
                    sensor: &network.ids[node],
                    parent: network.id(tree.parents[node]),
                };
                let transmissions: Vec<_> = slots(&network, &tree.parents).into_iter().map(send).collect();
                let slots = transmissions.last().map_or(0, |send| send.slot);
                periods.push(Period { tree: index + 1, first_round, last_round, slots, transmissions });
            }
        }
        let named_json = self.output.as_ref().is_some_and(|path| path.extension().is_some_and(|end| end == "json"));
        let rendered = match self.format.or(if named_json { Format::Json } else { Format::Csv }) {
            Format::Json => output::to_json(&Schedule { format: "sinkplan-schedule/1", trees: periods })?,
            format => {
                let rows = periods.iter().flat_map(|period| {
                    period.transmissions.iter().map(|send| {
                        vec![
                            number(period.tree),
                            number(period.first_round),
                            number(period.last_round),
                            number(send.slot),
                            text(send.sensor),
                            text(send.parent),
                        ]
                    })
                });
                table::render(format, &["tree", "first_round", "last_round", "slot", "sensor", "parent"], rows)
            }
        };
        output::deliver(self.output.as_deref(), &rendered)
    }
}

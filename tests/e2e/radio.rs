//! Schedules on ns-3's radios. `tests/radio/run.py` builds and runs the simulation.

use std::process::Command;

use serde_json::Value;

use crate::scratch::{Scratch, list, output_of, root, whole};

/// The percent of the frames of `s.json` that are lost, or whose acknowledgement is.
fn percent_lost(scratch: &Scratch, spread: &str) -> f64 {
    let mut command = Command::new("python3");
    command.arg(root().join("tests/radio/run.py")).args(["n.json", "s.json"].map(|name| scratch.path(name)));
    let tally: Value = serde_json::from_str(&output_of(command.args(["--spread", spread]))).unwrap();
    assert!(whole(&tally["frames"]) >= 1000, "{tally}");
    100.0 * whole(&tally["unacknowledged"]) as f64 / whole(&tally["frames"]) as f64
}

#[test]
fn a_schedule_loses_at_most_a_frame_in_a_hundred_and_a_careless_one_many() {
    let scratch = Scratch::generated("mesh --sensors 120 --side 220");
    scratch.ok("plan n.json --max-depth 8 --max-trees 4 -o p.json");
    for (flags, spread) in [("", "0"), ("--channels 16", "100")] {
        scratch.ok(&format!("schedule n.json p.json -o s.json {flags}"));
        assert!(percent_lost(&scratch, spread) <= 1.0, "{flags}");
    }
    let mut careless = scratch.parsed("s.json");
    for tree in 0..list(&careless["trees"]).len() {
        let sends = careless["trees"][tree]["transmissions"].as_array_mut().unwrap();
        sends.iter_mut().for_each(|send| send["channel"] = 0.into());
    }
    assert!(percent_lost(scratch.write("s.json", careless.to_string()), "100") > 20.0);
}

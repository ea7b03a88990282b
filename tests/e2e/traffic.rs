//! Every command on networks that forward or pack readings, with drains and several sinks.

use std::collections::HashMap;

use serde_json::json;

use crate::import::imported;
use crate::oracle::check;
use crate::scratch::{Scratch, list, text, whole};

pub const NETWORK_2: &str = include_str!("../samples/network-2.json");
const GATEWAYS: &str = "mesh --sensors 70 --side 170 --sink-at 40,40 --sink-at 130,130 --drain 50uJ --battery 20J";

#[test]
fn the_version_2_sample_opens_whole() {
    let network = sinkplan::Network::from_json(NETWORK_2).unwrap();
    assert_eq!((network.to_json(), network.sinks().collect()), (NETWORK_2.into(), vec!["north", "south"]));
    // `b` always hears `c`, and pays 75 a round through `a` or 125 going south. With `b`'s two readings,
    // `a` sends two packets and pays 115, or else 45. So 65 rounds of the first and 33 of the second fit.
    let scratch = Scratch::new();
    scratch.write("n.json", NETWORK_2).ok("plan n.json -o p.json");
    assert_eq!(check(&scratch, "n.json", "p.json").rounds, 98);
}

#[test]
fn version_1_keeps_its_meaning_whatever_fields_it_holds() {
    let scratch = Scratch::new();
    scratch.write("n.json", NETWORK_2.replace("network/2", "network/1")).says(2, "plan n.json", &["several sinks"]);
    let plain = crate::plan::NETWORK;
    scratch.write("n.json", plain.replace("\"capacity\": 0.7,", "\"capacity\": 0.7, \"drain\": 0.1,"));
    scratch.says(0, "import n.json -o m.json", &["version 1 has no \"drain\""]);
    assert_eq!(scratch.read("m.json"), plain);
}

#[test]
fn plans_are_valid_and_close_to_their_bound() {
    for (k, most_gap) in [(1, 0.25), (3, 12.0), (12, 15.0), (500, 0.25)] {
        let scratch = Scratch::generated(&format!("{GATEWAYS} --readings-per-packet {k}"));
        for limits in ["--max-depth 5 --max-trees 3", "--simple 2", ""] {
            let summary = scratch.json(&format!("plan n.json -o p.json {limits}"));
            assert_eq!(summary["depth"], check(&scratch, "n.json", "p.json").depth);
        }
        let found = check(&scratch, "n.json", "p.json");
        assert!(found.gap_percent() <= most_gap, "k = {k}: {} of {}", found.rounds, found.bound);
        scratch.ok("verify n.json p.json");
        if k == 3 {
            scratch.says(1, "verify n.json p.json --readings-per-packet 1", &["spends"]);
        }
    }
}

#[test]
fn a_method_that_cannot_plan_a_network_says_so() {
    let scratch = Scratch::generated("mesh --sensors 15 --battery 5J --readings-per-packet 1");
    let rows = scratch.json("compare n.json --candidates 200");
    let gaps: Vec<f64> = list(&rows).iter().map(|row| row["gap_percent"].as_f64().unwrap()).collect();
    assert!(gaps.len() == 4 && gaps[..3].iter().all(|gap| *gap < 1.0), "{gaps:?}");
    for method in ["lagrangian", "lp", "knapsack"] {
        scratch.says(2, &format!("plan n.json --readings-per-packet 4 --method {method}"), &["cannot plan packed"]);
        scratch.says(2, &format!("plan n.json --simple 1 --method {method}"), &["--simple"]);
    }
    scratch.says(0, "compare n.json --readings-per-packet 4", &["lp method cannot plan packed", "left out"]);
}

#[test]
fn an_ideal_life_is_the_plans_and_the_books_hold_the_drain() {
    for k in [1, 4] {
        let scratch = Scratch::generated(&format!("{GATEWAYS} --readings-per-packet {k}"));
        let plan = scratch.json("plan n.json");
        let results = scratch.json("simulate n.json --ideal --seeds 1 --policies sinkplan,fixed,greedy,single");
        assert!(whole(&results["runs"][0]["first_death"]) >= whole(&plan["rounds"]));
        for run in list(&results["runs"]) {
            let (rounds, energy) = (whole(&run["first_death"]), &run["energy"]);
            assert!(rounds <= whole(&plan["upper_bound"]) && run["delivered_share"] == 1.0, "{run}");
            let drained = whole(&energy["drain"]) as f64 * results["energy_unit"].as_f64().unwrap();
            assert_eq!(drained, (70 * 50_000 * rounds) as f64);
            assert_eq!(
                whole(&energy["initial"]),
                ["data", "drain", "left"].map(|part| whole(&energy[part])).iter().sum::<u64>()
            );
        }
    }
}

#[test]
fn a_schedule_has_a_row_for_each_packet() {
    let scratch = Scratch::generated(&format!("{GATEWAYS} --readings-per-packet 3"));
    scratch.ok("plan n.json --max-trees 1 -o p.json");
    let (plan, schedule) = (scratch.parsed("p.json"), scratch.json("schedule n.json p.json"));
    let (parents, mut readings) = (&plan["trees"][0]["parent"], HashMap::new());
    for sensor in parents.as_object().unwrap().keys() {
        let path = std::iter::successors(Some(sensor.as_str()), |node| parents[*node].as_str());
        path.filter(|node| !parents[*node].is_null()).for_each(|node| *readings.entry(node).or_insert(0usize) += 1);
    }
    let sends = list(&schedule["trees"][0]["transmissions"]);
    let slots = |node: &str| {
        sends.iter().filter(|send| send["sensor"] == node).map(|send| whole(&send["slot"])).collect::<Vec<_>>()
    };
    for (sensor, readings) in readings {
        assert_eq!(slots(sensor).len(), readings.div_ceil(3));
        assert!(slots(text(&parents[sensor])).iter().all(|later| slots(sensor).iter().all(|slot| slot < later)));
    }
}

#[test]
fn importers_take_several_sinks_and_the_size_of_a_reading() {
    let table = "id,x,y\nw,0,0\np,15,0\nq,300,0\ne,310,0\n";
    let network = imported(table, "--sink w --sink e --range 20 --reading 8B --packet 100B --drain 3uJ");
    let ends: Vec<_> = list(&network["links"]).iter().map(|link| (text(&link["from"]), text(&link["to"]))).collect();
    assert_eq!((ends, &network["sinks"]), (vec![("p", "w"), ("q", "e")], &json!(["w", "e"])));
    assert_eq!((&network["format"], &network["readings_per_packet"]), (&json!("sinkplan-network/2"), &json!(12)));
    assert_eq!((&network["nodes"][2]["drain"], network["nodes"][1].get("drain")), (&json!(3000), None));
    assert_eq!(
        imported(table, "--sink w --sink-at 305,0 --sink-at 150,0 --range 20")["sinks"],
        json!(["w", "0", "sink"])
    );

    let scratch = Scratch::new();
    scratch.write("f", table).says(0, "import f --sink w", &["aggregation is taken to be full"]);
    scratch.says(2, "import f --sink w --reading 1000B", &["does not fit"]);
}

#[test]
fn long_chains_point_to_simple() {
    let scratch = Scratch::generated("mesh --sensors 120 --side 220");
    assert!(scratch.ok("plan n.json").contains("--simple"));
    assert!(!scratch.ok("plan n.json --simple 2").contains("--simple"));
}

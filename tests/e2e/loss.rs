//! One limit on retries, in the costs, the plan and the simulation.

use rand::{RngExt, SeedableRng};
use rand_xorshift::XorShiftRng;
use serde_json::{Value, json};

use crate::import::{imported, link};
use crate::scratch::{Scratch, list, network, whole};

#[track_caller]
fn assert_near(value: &Value, expected: f64, share: f64) {
    assert!((value.as_f64().unwrap() / expected - 1.0).abs() <= share, "{value} is not {expected}");
}

#[test]
fn costs_count_the_attempts_that_the_limit_allows() {
    let cost = |rate: f64, flags: &str| {
        let network = imported(format!("from,to,pdr\na,s,{rate}\ns,a,1\n"), &format!("--sink s {flags}"));
        (link(&network, "a", "s")["tx"].clone(), network["retries"].clone())
    };
    let once = cost(1.0, "").0.as_f64().unwrap();
    for (flags, retries, attempts) in [("--retries 0", 0, 1.0), ("--retries 2", 2, 1.75), ("", 7, 255.0 / 128.0)] {
        let (tx, recorded) = cost(0.5, flags);
        assert_near(&tx, once * attempts, 1e-5);
        assert_eq!(recorded, retries);
    }
}

#[test]
fn a_lost_acknowledgement_costs_attempts_and_loses_no_reading() {
    let scratch = Scratch::new();
    scratch.write("f", "from,to,pdr\na,s,1\ns,a,0.15\n");
    let (plan, life) =
        (scratch.json("plan f --sink s --battery 500J"), scratch.json("simulate f --sink s --battery 500J"));
    assert_eq!((&plan["delivered_share"], &life["policies"][0]["delivered_share"]), (&json!(1.0), &json!(1.0)));
    assert_near(&life["policies"][0]["share_of_bound"], 1.0, 0.003);
}

#[test]
fn dropping_packets_is_no_way_to_live_longer() {
    let scratch = Scratch::new();
    scratch.write("f", "from,to,pdr\na,s,1\ns,a,1\nb,a,1\na,b,1\nb,s,0.3\ns,b,1\n");
    assert!(link(&imported(scratch.read("f"), "--sink s"), "b", "s").is_null());
    assert_eq!(scratch.json("plan f --sink s")["delivered_share"], 1.0);

    // With a relay that is nearly empty, the lossy link is all that the plan uses.
    scratch.write("p", "id,x,y,battery\na,0,0,1J\n");
    let lossy = "f --sink s --positions p --max-loss 10%";
    let (plan, arrives) = (scratch.json(&format!("plan {lossy} -o p.json")), 1.0 - 0.7f64.powi(8));
    assert_near(&plan["least_delivered_share"], arrives, 1e-9);
    assert_near(&plan["delivered_share"], (1.0 + arrives) / 2.0, 1e-9);
    assert_near(
        &scratch.json(&format!("simulate {lossy}"))["policies"][0]["delivered_share"],
        (1.0 + arrives) / 2.0,
        0.005,
    );
    for command in [format!("plan {lossy}"), format!("report {lossy} p.json -o r.html")] {
        scratch.says(0, &command, &["warning: only 97.11% of the readings", "94.23% of those of sensor \"b\""]);
    }
}

#[test]
fn a_file_is_simulated_as_its_costs_assume_unless_the_flag_changes_both() {
    let scratch = Scratch::new();
    let unlimited = network(&[("a", "1e9")], &[("a", "s", "1000, \"pdr\": 0.1", "0")]);
    scratch.write("n.json", &unlimited).write("three.json", unlimited.replacen('{', "{\"retries\": 3, ", 1));
    // Four attempts deliver 1 − 0.9⁴ of the packets, and are that share of the ten that it takes without a limit.
    let cases = [("n.json", 1e6, 1.0), ("three.json", 1e6, 0.3439), ("n.json --retries 3", 1e6 / 0.3439, 0.3439)];
    for (arguments, rounds, delivered) in cases {
        let results = scratch.json(&format!("simulate {arguments} --policies fixed"));
        assert_near(&results["upper_bound"], rounds, 1e-5);
        assert_near(&results["policies"][0]["first_death"], rounds, 0.003);
        assert_near(&results["policies"][0]["delivered_share"], delivered, 0.003);
    }
}

#[test]
fn on_lossy_networks_no_policy_outlives_the_bound_by_more_than_chance() {
    let scratch = Scratch::new();
    for seed in 0..24 {
        let mut rng = XorShiftRng::seed_from_u64(seed);
        let mut table = String::from("from,to,pdr\n");
        let nodes = rng.random_range(3..10);
        for (a, b) in (1..nodes).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if b + 1 == a || rng.random_bool(0.6) {
                let (there, back) = (rng.random_range(0.1..1.0), rng.random_range(0.1..1.0));
                table += &format!("{a},{b},{there}\n{b},{a},{back}\n");
            }
        }
        let (retries, most) = ([0, 1, 3, 7, 30][seed as usize % 5], ["1%", "100%"][seed as usize % 2]);
        scratch.write("f", table).ok(&format!(
            "import f --sink 0 --battery 200J --min-pdr 0.01 --retries {retries} --max-loss {most} -o n.json"
        ));
        if seed % 3 == 0 {
            scratch.write("n.json", scratch.read("n.json").replace(&format!(", \"retries\": {retries}"), ""));
        }
        let results = scratch.json("simulate n.json --seeds 1 --announce-cost 0 --report-cost 0");
        // A round's cost deviates by no more than its mean, so a life of n rounds by no more than √n.
        let bound = whole(&results["upper_bound"]) as f64;
        for run in list(&results["runs"]) {
            assert!(whole(&run["first_death"]) as f64 <= bound + 4.0 * bound.sqrt(), "seed {seed}: {run} of {bound}");
        }
        assert!(whole(&results["runs"][0]["first_death"]) as f64 >= 0.97 * bound, "seed {seed}");
    }
}

//! The simulation against plans, bounds and sums that can be done by hand.

use serde_json::Value;

use crate::scratch::{Scratch, list, network, whole};

fn runs<'a>(results: &'a Value, policy: &'a str) -> impl Iterator<Item = &'a Value> {
    list(&results["runs"]).iter().filter(move |run| run["policy"] == policy)
}

fn assert_books_balance(results: &Value) {
    for energy in list(&results["runs"]).iter().map(|run| &run["energy"]) {
        assert_eq!(
            whole(&energy["initial"]),
            ["data", "announcements", "reports", "left"].map(|part| whole(&energy[part])).iter().sum::<u64>()
        );
    }
}

#[test]
fn an_ideal_life_lies_between_the_plan_and_its_bound() {
    for family in [
        "mesh --sensors 60",
        "rnd --sensors 50 --variant h",
        "field --sensors 30 --sink-at 50,175",
        "mesh --sensors 40 --battery 20kJ",
        "rnd --sensors 9 --capacity 900",
    ] {
        let scratch = Scratch::generated(family);
        let (plan, results) = (scratch.json("plan n.json"), scratch.json("simulate n.json --ideal --seeds 1"));
        let life = runs(&results, "sinkplan").next().unwrap();
        assert!(
            whole(&life["first_death"]) >= whole(&plan["rounds"]) && life["planned_rounds"] == plan["rounds"],
            "{family}"
        );
        assert!(
            list(&results["runs"])
                .iter()
                .all(|run| whole(&run["first_death"]) <= whole(&plan["upper_bound"]) && run["delivered_share"] == 1.0)
        );
        assert_books_balance(&results);
    }
}

#[test]
fn replanning_makes_up_for_misjudged_batteries_and_links() {
    let scratch = Scratch::generated("mesh --sensors 80 --range 55");
    let flags = "simulate n.json --battery-error 10% --link-error 10% --ideal --policies sinkplan";
    let (replanned, blind) = (scratch.json(flags), scratch.json(&format!("{flags} --report-every 1000000")));
    assert!(
        runs(&replanned, "sinkplan")
            .all(|run| whole(&run["first_death"]) * 100 >= whole(&replanned["upper_bound"]) * 95)
    );
    assert!(blind["policies"][0]["share_of_bound"].as_f64() < Some(0.95));
}

#[test]
fn a_chain_lives_and_delivers_as_arithmetic_says() {
    let scratch = Scratch::new();
    scratch
        .write("n.json", network(&[("a", "7e9"), ("b", "1e12")], &[("a", "s", "400", "0"), ("b", "a", "100", "300")]));
    let fixed =
        |flags: &str| scratch.json(&format!("simulate n.json --policies fixed --seeds 1 {flags}"))["runs"][0].clone();
    let near = |value: &Value, expected: f64| (value.as_f64().unwrap() / expected - 1.0).abs() < 0.002;
    assert_eq!((whole(&fixed("--ideal")["first_death"]), &fixed("--ideal")["first_to_die"]), (10_000_000, &"a".into()));
    // The one announcement costs `a` 5% of b's tx, which is its last round.
    assert_eq!(fixed("")["first_death"], 9_999_999);
    // With one retry at half loss, a packet takes 1.5 attempts and crosses a hop three times in four.
    let lossy = fixed("--loss 0.5 --retries 1");
    assert!(
        near(&lossy["first_death"], 1e7 / 1.5) && near(&lossy["delivered_share"], (0.75 + 0.75 * 0.75) / 2.0),
        "{lossy}"
    );
    // Without `b`, the relay's other 3.5e9 last 8,750,000 rounds.
    let failed = fixed("--ideal --fail b@5000000");
    assert!(failed["first_death"] == 13_750_000 && near(&failed["delivered_share"], 18.75 / 27.5), "{failed}");
    assert!(fixed("--ideal --fail a@10")["first_to_die"].is_null());
}

#[test]
fn a_links_own_loss_is_already_in_its_cost() {
    let scratch = Scratch::new();
    scratch.write("n.json", network(&[("a", "1e9")], &[("a", "s", "1000, \"pdr\": 0.8, \"ack_pdr\": 0.75", "0")]));
    let rounds = whole(&scratch.json("simulate n.json --retries 60")["runs"][0]["first_death"]);
    assert!(rounds != 1_000_000 && rounds.abs_diff(1_000_000) < 5000, "{rounds}");
}

#[test]
fn every_trouble_at_once_is_repeatable_and_the_books_still_balance() {
    let scratch = Scratch::generated("field --sensors 30 --sink-at 50,175");
    let command = "simulate n.json --loss 20% --battery-error 5% --link-error 5% --failures 4 --seeds 2";
    let results = scratch.json(command);
    assert_books_balance(&results);
    assert_eq!(results, scratch.json(command));
    let paid = |policy, part| runs(&results, policy).map(|run| whole(&run["energy"][part]) > 0).collect::<Vec<_>>();
    assert_eq!(
        [paid("sinkplan", "reports"), paid("greedy", "reports"), paid("leach", "announcements")],
        [[true; 2]; 3]
    );
    assert_eq!(paid("leach", "reports"), [false; 2]);
    assert_eq!(scratch.ok(&format!("{command} --csv")).lines().count(), 1 + 4 * 2);
}

#[test]
fn a_rival_that_wins_is_named_and_leach_needs_direct_links() {
    let scratch = Scratch::generated("mesh --sensors 60");
    let (table, notes) = scratch.run(0, "simulate n.json --max-trees 1 --ideal --seeds 1");
    assert!(
        table.contains("longest life: greedy, ahead of sinkplan") && notes.contains("leach is left out"),
        "{table}"
    );
}

#[test]
fn greedy_keeps_balancing_when_a_failure_puts_its_depth_limit_out_of_reach() {
    // Without `r`, `x` is three hops out, behind `y`, which must take turns between two relays.
    let nodes = [("r", "1e9"), ("x", "1e9"), ("y", "1e9"), ("a", "6000"), ("b", "6000")];
    let links = [("r", "s"), ("x", "r"), ("x", "y"), ("y", "a"), ("y", "b"), ("a", "s"), ("b", "s")];
    let scratch = Scratch::new();
    scratch.write("n.json", network(&nodes, &links.map(|(from, to)| (from, to, "1", "10"))));
    let results = scratch.json("simulate n.json --ideal --max-depth 2 --fail r@10 --seeds 1");
    let life = |policy| whole(&runs(&results, policy).next().unwrap()["first_death"]);
    // 6000 / 11 rounds on one relay, and 6000 / 6 in turns.
    assert!(life("fixed") == 545 && (990..=1000).contains(&life("greedy")), "{results}");
}

#[test]
fn greedy_changes_few_parents_and_a_single_tree_none() {
    let scratch = Scratch::generated("mesh --sensors 60");
    let results = scratch.json("simulate n.json --ideal --seeds 1 --policies greedy,single");
    let (greedy, single) = (&results["runs"][0], &results["runs"][1]);
    assert_eq!(single["first_death"], scratch.json("plan n.json --max-trees 1")["rounds"]);
    assert_eq!(single["parent_changes"], 0);
    // Fewer than two of its 60 sensors move in a round.
    assert!(whole(&greedy["parent_changes"]) < 2 * whole(&greedy["first_death"]), "{greedy}");
    assert!(whole(&greedy["first_death"]) * 100 > whole(&results["upper_bound"]) * 97, "{greedy}");
}

#[test]
fn carrying_on_counts_the_live_sensors_as_arithmetic_says() {
    // `a` pays 10 a round. `b` pays 15, and takes `c` with it.
    let (scratch, nodes) = (Scratch::new(), [("a", "1000"), ("b", "3000"), ("c", "8000")]);
    let links = [("a", "s", "10", "0"), ("b", "s", "10", "0"), ("c", "b", "10", "5")];
    scratch.write("n.json", network(&nodes, &links));
    let results = scratch.json("simulate n.json --ideal --carry-on --seeds 1 --policies sinkplan,fixed,greedy,single");
    for run in list(&results["runs"]) {
        assert!(run["first_death"] == 100 && run["first_to_die"] == "a", "{run}");
        assert_eq!(run["alive"], serde_json::json!([[0, 3], [100, 2], [200, 0]]), "{run}");
    }
    assert_eq!(scratch.json("simulate n.json --ideal")["runs"][0].get("alive"), None);
}

#[test]
fn carrying_on_leaves_the_first_death_where_it_was() {
    let scratch = Scratch::generated("mesh --sensors 40 --spread 0.5");
    for flags in ["--ideal", "--battery-error 10% --link-error 10% --simple 1"] {
        let [until, past] =
            ["", "--carry-on"].map(|more| scratch.json(&format!("simulate n.json --seeds 2 {flags} {more}")));
        assert_books_balance(&past);
        for (until, past) in list(&until["runs"]).iter().zip(list(&past["runs"])) {
            let (first, alive) = (whole(&until["first_death"]), list(&past["alive"]));
            assert!(whole(&past["first_death"]).abs_diff(first) <= first / 100, "{until} {past}");
            assert!(
                alive[0][1] == 40 && alive.last().unwrap()[1] == 0 && whole(&alive.last().unwrap()[0]) > first,
                "{past}"
            );
        }
    }
}

#[test]
fn a_sensor_that_cannot_pay_for_its_report_dies_once() {
    // After ten rounds `a` has nothing left for the report that is due, and `b` goes on. Its two reports cost just
    // over half a packet each, which leaves it 28 packets.
    let scratch = Scratch::new();
    scratch
        .write("n.json", network(&[("a", "1000"), ("b", "3000")], &[("a", "s", "100", "0"), ("b", "s", "100", "0")]));
    let results = scratch.json("simulate n.json --carry-on --report-every 10 --announce-cost 0 --seeds 1");
    for policy in ["sinkplan", "greedy"] {
        let run = runs(&results, policy).next().unwrap();
        assert_eq!(run["alive"], serde_json::json!([[0, 2], [10, 1], [28, 0]]), "{run}");
    }
}

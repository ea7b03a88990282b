//! `simulate --slots`, against sums that can be done by hand.

use crate::scratch::{Scratch, list, number, whole};

const SLOTS: &str = "simulate n.json --slots --period 10s --readings-per-packet 12";

/// The sink, and sensors in a line from it.
fn line(sensors: usize, flags: &str) -> Scratch {
    let (scratch, rows): (_, String) =
        (Scratch::new(), (0..=sensors).map(|at| format!("{at},{},0\n", 20 * at)).collect());
    scratch
        .write("line.csv", format!("id,x,y\n{rows}"))
        .ok(&format!("import line.csv --sink 0 --range 25 {flags} -o n.json"));
    scratch
}

#[test]
fn a_relay_draws_what_its_frames_and_cells_add_up_to() {
    let own = &line(2, "--battery 10J").json(&format!("{SLOTS} --seeds 1 --policies sinkplan"))["runs"][0];
    // In µs at 18.8 and 17.4 mA. A packet has 4 bytes and 3 for each reading, 35 around it, and an acknowledgement of 31.
    let listening = (2.0 * 192.0 + 200.0 + 31.0 * 32.0) + (2.0 * 192.0 + 1100.0 + 42.0 * 32.0);
    let packets = (listening * 18.8 + (45.0 + 31.0) * 32.0 * 17.4) / 10_010.0;
    let (uses, cells) = (&own["microamps_by_use"], (1.0 / 7.0 + 1.0 / 11.0) * (192.0 + 2200.0) * 18.8 / 10_010.0);
    assert!(
        (number(&uses["packets"]) / packets - 1.0).abs() < 0.01 && (number(&uses["sleep"]) - 5.1).abs() < 0.01,
        "{uses}"
    );
    // It has listened more while it joined.
    assert!((cells..cells + 0.5).contains(&number(&uses["listening"])) && number(&uses["waiting"]) < 0.05, "{uses}");
    let joules = number(&own["microamps"]) * 3e-6 * 10.01 * number(&own["first_death"]);
    assert!((joules - 10.0).abs() < 0.001 && own["worst_sensor"] == "1" && own["delivered_share"] == 1.0, "{own}");
}

#[test]
fn a_plan_outlives_the_fixed_tree_and_gains_nothing_in_one_hop() {
    let gain = |family: &str| {
        let means = Scratch::generated(family).json(&format!("{SLOTS} --seeds 2"));
        let [own, fixed] = list(&means["policies"]) else { panic!() };
        for mean in [own, fixed] {
            let is_clean = mean["duplicates"] == 0.0 && mean["rounds_with_a_loop"] == 0.0;
            assert!(
                is_clean && number(&mean["delivered_share"]) >= 0.999 && number(&mean["all_joined"]) <= 100.0,
                "{mean}"
            );
        }
        assert_eq!([&own["policy"], &fixed["policy"]], ["sinkplan", "fixed"]);
        number(&own["first_death"]) / number(&fixed["first_death"])
    };
    assert!(gain("mesh --sensors 40 --side 140 --battery 3J --seed 5") > 1.4);
    assert!((gain("field --sensors 10 --battery 3J") - 1.0).abs() < 0.02);
}

#[test]
fn delivery_is_back_after_faults_and_nothing_comes_twice_over_lossy_links() {
    let scratch = Scratch::generated("mesh --sensors 40 --side 140 --battery 20J --seed 5");
    for flags in ["--kill 603 --reset 801", "--kill 707 --loss 15% --wifi 2 --gauge-step 5% --gauge-noise 1%"] {
        for run in list(&scratch.json(&format!("{SLOTS} --rounds 1000 {flags}"))["runs"]) {
            let back = ["back_after_kill", "back_after_reset"].map(|event| run[event].as_u64());
            assert!(back.iter().flatten().all(|rounds| *rounds <= 40) && back[0].is_some(), "{run}");
            assert!(back[1].is_some() == flags.contains("reset") && run["first_death"].is_null(), "{run}");
            assert!(run["duplicates"] == 0 && number(&run["delivered_share"]) > 0.99, "{run}");
        }
    }
}

#[test]
fn a_sensor_that_is_cut_off_counts_as_lost_and_a_dead_one_does_not() {
    let run = &line(3, "--battery 20J").json(&format!("{SLOTS} --seeds 1 --rounds 600 --fail 2@400"))["runs"][0];
    assert_eq!(run["delivered_share"], 0.5);
}

#[test]
fn a_long_round_pays_for_keeping_time_and_large_batteries_are_scaled() {
    let results = line(1, "").json("simulate n.json --slots --period 5min --seeds 1 --policies fixed");
    let (mean, seconds) = (&results["policies"][0], 300.05);
    // Five packets in a round, of which four have no record.
    let sent = (5.0 * (2.0 * 192.0 + 200.0 + 31.0 * 32.0) * 18.8 + (42.0 + 4.0 * 38.0) * 32.0 * 17.4) / 1e3 / seconds;
    assert!((number(&mean["microamps_by_use"]["packets"]) / sent - 1.0).abs() < 0.01, "{mean}");
    let days = 2500e3 / number(&mean["microamps"]) / 24.0;
    assert!((number(&mean["days"]) / days - 1.0).abs() < 0.001 && number(&results["battery_scale"]) > 100.0, "{mean}");
}

#[test]
fn any_network_runs_and_what_cannot_is_refused() {
    for family in ["rnd --sensors 20", "mesh --sensors 30 --sink-at 30,60 --sink-at 90,60"] {
        let run = &Scratch::generated(family).json(&format!("{SLOTS} --battery 2J --seeds 1 --rounds 600"))["runs"][0];
        assert!(whole(&run["all_joined"]) < 150 && run["delivered_share"] == 1.0, "{run}");
    }
    let scratch = line(2, "--battery 1J");
    assert_eq!(scratch.ok(&format!("{SLOTS} --seeds 2 --csv")).lines().count(), 5);
    assert!(!scratch.run(0, &format!("{SLOTS} --radio nrf52840 --voltage 2V")).1.contains("no effect"));
    scratch.says(2, "simulate n.json --slots", &["n.json", "--period"]);
    scratch.says(2, "simulate n.json --slots --period 1s", &["1.28 s"]);
    scratch.says(2, &format!("{SLOTS} --radio first-order"), &["--radio cc2420"]);
    scratch.says(2, "simulate n.json --slots --period 10s --readings-per-packet 24", &["--readings-per-packet 23"]);
    scratch.says(2, &format!("{SLOTS} --policies greedy"), &["sinkplan,fixed"]);
    scratch.says(2, "simulate n.json --kill 5", &["--slots"]);
}

#[test]
fn a_day_without_the_sink_costs_little_and_every_lost_reading_is_known() {
    let scratch = Scratch::generated("mesh --sensors 20 --side 100 --battery 1000J");
    let flags = "--seeds 2 --policies sinkplan --reset 600 --outage 8640 --rounds 9900 --new-time --drift 40";
    for run in list(&scratch.json(&format!("{SLOTS} {flags}"))["runs"]) {
        // Scanning in two slots of 1,001 at 18.8 mA is 38 µA.
        assert!((43.0..=60.0).contains(&number(&run["outage_microamps"])), "{run}");
        assert!(whole(&run["back_after_reset"]) <= 8640 + 90 && run["duplicates"] == 0, "{run}");
        // Each sensor keeps a queue of 64.
        assert!((20 * (8640 - 64)..20 * (8640 + 90)).contains(&whole(&run["lost"])), "{run}");
        assert_eq!(run["lost"], run["lost_reported"]);
    }
}

#[test]
fn fades_cost_a_little_life_and_next_to_no_readings() {
    let scratch = Scratch::generated("mesh --sensors 40 --side 140 --battery 3J --seed 5");
    let mean =
        |flags: &str| scratch.json(&format!("{SLOTS} --seeds 2 --policies sinkplan {flags}"))["policies"][0].clone();
    let (steady, fading) = (mean(""), mean("--fades 2%"));
    assert!((0.75..0.99).contains(&(number(&fading["first_death"]) / number(&steady["first_death"]))), "{fading}");
    assert!(number(&fading["delivered_share"]) >= 0.999, "{fading}");
    assert!(number(&fading["delay_seconds"]) > number(&steady["delay_seconds"]) + 2.0, "{fading}");
    scratch.says(2, &format!("{SLOTS} --fades 100%"), &["--fades", "never work"]);
    scratch.says(2, &format!("{SLOTS} --fades 2% --fade-length 0s"), &["--fade-length"]);
    scratch.says(2, &format!("{SLOTS} --fade-length 5min"), &["--fades"]);
    scratch.says(2, &format!("{SLOTS} --drift 5000"), &["--drift", "1000"]);
}

#[test]
fn clocks_that_drift_too_far_in_a_slotframe_lose_each_other() {
    // Even when the drift has been learnt, a twentieth of 2,000 ppm is 6 ms in a minute.
    let delivered = |drift: u32| {
        let flags = format!("simulate n.json --slots --period 1min --rounds 600 --policies fixed --drift {drift}");
        number(&line(4, "--battery 1000J").json(&flags)["policies"][0]["delivered_share"])
    };
    assert!(delivered(40) == 1.0 && delivered(1000) < 0.5);
}

#[test]
fn a_crowd_with_drifting_clocks_all_joins() {
    let scratch = Scratch::generated("mesh --side 280 --battery 2000J");
    for run in list(
        &scratch.json(&format!("{SLOTS} --policies sinkplan --seeds 4 --rounds 120 --loss 0.1 --drift 20"))["runs"],
    ) {
        assert!(run["all_joined"].is_u64() && run["lost"] == 0, "{run}");
    }
}

#[test]
fn a_deep_crowd_that_starts_at_once_all_joins() {
    // Ten rows of twenty, in which each sensor hears its own row and the two beside it.
    let row = |node: u32| node.div_ceil(20);
    let pairs = (0..=200).flat_map(|from| (0..=200).map(move |to| (from, to)));
    let links = pairs.filter(|(from, to)| from != to && row(*from).abs_diff(row(*to)) <= 1);
    let scratch = Scratch::new();
    scratch.write(
        "rows.csv",
        links.fold("from,to,pdr\n".to_owned(), |rows, (from, to)| rows + &format!("{from},{to},0.9\n")),
    );
    let flags = "--reading 4B --radio nrf52840 --battery CR2032 --policies sinkplan --seeds 2 --rounds 300 --drift 20";
    for run in list(&scratch.json(&format!("simulate rows.csv --sink 0 --slots --period 10s {flags}"))["runs"]) {
        assert!(run["all_joined"].is_u64(), "{run}");
    }
}

#[test]
fn what_the_node_cannot_run_is_named_with_its_cause() {
    let (plan, simulate) = ("plan n.json --mac tsch", format!("{SLOTS} --seeds 1 --policies fixed --rounds 900"));
    let deep = line(32, "--battery 1000J");
    deep.says(0, &format!("{plan} --period 10s"), &["too deep", "\"32\" is 32 hops"]);
    deep.says(0, &simulate, &["2 sensors never joined (\"31\", \"32\")", "30 hops"]);
    deep.says(
        0,
        &format!("{plan} --period 1.3s --readings-per-packet 1"),
        &["too few slots", "\"2\" needs 191 slots", "114"],
    );

    let (star, rows): (_, String) =
        (Scratch::new(), (2..=16).map(|leaf| format!("{leaf},1,1\n1,{leaf},1\n")).collect());
    star.write("star.csv", format!("from,to,pdr\n1,0,1\n0,1,1\n{rows}"))
        .ok("import star.csv --sink 0 --battery 1000J -o n.json");
    star.says(0, &format!("{plan} --period 10s"), &["too many children", "\"1\" has 15"]);
    star.says(0, &simulate, &["1 sensor never joined", "another child"]);
    assert!(!line(30, "--battery 1000J").run(0, &format!("{plan} --period 10s")).1.contains("for the node"));
}

#[test]
fn a_sensor_whose_readings_do_not_arrive_is_named() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "from,to,pdr\na,s,1\ns,a,1\nfar,a,0.055\na,far,1\n");
    let (_, said) =
        scratch.run(0, "simulate t.csv --sink s --slots --period 10s --rounds 900 --policies sinkplan --seeds 3");
    assert!(said.contains("(\"far\")") && !said.contains("\"a\""), "{said}");
}

/// Any change to the node, the manager or the model shows here. If it is meant, run this with `SINKPLAN_WRITE_SNAPSHOT=1`.
#[test]
fn a_seeded_life_is_as_it_was() {
    let scratch = Scratch::generated("mesh --sensors 25 --side 110 --battery 3J");
    let runs =
        ["", "--loss 0.2", "--fades 0.05 --drift 20", "--rounds 1200 --kill 600 --reset 900 --outage 30 --new-time"];
    let table = |faults| {
        format!("# Faults: [{faults}]\n{}", scratch.ok(&format!("simulate n.json --slots --period 10s --csv {faults}")))
    };
    let (tables, path) = (runs.map(table).concat(), crate::scratch::root().join("tests/e2e/slots.csv"));
    if std::env::var_os("SINKPLAN_WRITE_SNAPSHOT").is_some() {
        std::fs::write(&path, &tables).unwrap();
    }
    assert_eq!(tables, std::fs::read_to_string(path).unwrap());
}

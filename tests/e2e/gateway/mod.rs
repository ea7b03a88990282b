//! `sinkplan gateway`, `sinkplan status`, and the frames for Wireshark.

mod boards;
mod mqtt;
mod page;
mod running;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use self::running::{Running, until};
use crate::scratch::{Scratch, list, number, output_of, root, text, whole};

const FARM: &str = "--simulate farm.csv --sink house --range 30 --period 10s";

/// Five sensors, of which `hill` is three hops out. A simulated sensor's reading is its place in the file.
fn farm() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("farm.csv", "id,x,y\nhouse,0,0\na/b#,20,10\nbarn,20,-10\npond,42,12\nwell,42,-12\nhill,64,0\n");
    scratch.write("s.json", std::fs::read(root().join("tests/samples/sensors-1.json")).unwrap());
    scratch
}

fn parsed(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_reading_is_one_line_with_its_name_its_time_and_its_values() {
    let flags = "--sensors s.json --listen 127.0.0.1:0 --rounds 200 --speed max --loss 0.1";
    let lines = parsed(&farm().ok(&format!("gateway {FARM} {flags}")));
    let rounds = |name: &str| -> Vec<u64> {
        lines.iter().filter(|line| line["sensor"] == name).map(|line| whole(&line["round"])).collect()
    };
    for name in ["a/b#", "barn", "pond", "well", "top"] {
        let distinct = BTreeSet::from_iter(rounds(name));
        assert!(distinct.len() == rounds(name).len() && (60..190).all(|round| distinct.contains(&round)), "{name}");
    }
    let at =
        |name: &str, round: u64| lines.iter().find(|line| line["sensor"] == name && line["round"] == round).unwrap();
    assert_eq!((&at("barn", 70)["data"], &at("barn", 70)["twice"]), (&json!("0200"), &json!(4)));
    assert_eq!(at("top", 70)["swapped"], 5 * 256 - 1);
    let seconds = |round| text(&at("pond", round)["time"]).parse::<jiff::Timestamp>().unwrap().as_second();
    assert_eq!(seconds(170) - seconds(70), 1001, "a round of 1001 slots lasts 10.01 s");
}

#[test]
fn standard_input_sends_a_message_and_has_a_dead_sensor_forgotten() {
    let scratch = farm();
    let mut gateway = Running::gateway(&scratch, &format!("{FARM} --speed 1000 --fail well@100"));
    let ask = format!("status --url {}", gateway.url());
    until(|| scratch.command(&ask).output().ok().filter(|output| output.status.code() == Some(1)));
    scratch.says(1, &ask, &["sensor \"well\" needs its owner"]);
    let long = "x".repeat(100_000);
    for (line, answer) in [
        ("nonsense", "is no command"),
        (&long, "over 4096 bytes"),
        (r#"{"sensor": "hill", "data": "000102030405060708090a0b0c0d0e0f10"}"#, "up to 16 bytes"),
        (r#"{"sensor": "hill", "data": "0a1b"}"#, "\"0a1b\" has arrived at sensor \"hill\""),
        (r#"{"sensor": "well", "data": "01"}"#, "for sensor \"well\" is not confirmed"),
        (r#"{"forget": "barn"}"#, "is still heard"),
        (r#"{"forget": "well"}"#, "has forgotten sensor \"well\""),
    ] {
        gateway.type_line(line);
        until(|| gateway.said(answer));
    }
    until(|| scratch.command(&ask).output().ok().filter(|output| output.status.success()));
    assert_eq!(list(&scratch.json(&ask)["sensors"]).len(), 4);
}

#[test]
fn the_date_at_a_tenth_of_a_life_is_within_a_tenth_of_the_truth() {
    for (mesh, faults) in [
        ("--sensors 30 --side 110 --battery 5J", ""),
        ("--sensors 20 --side 90 --spread 0.3 --seed 2 --battery 20J", "--loss 0.15"),
        ("--sensors 54 --side 160 --battery 10J", "--gauge-step 5%"),
    ] {
        let scratch = Scratch::generated(&format!("mesh {mesh}"));
        let flags = format!("--simulate n.json --period 10s {faults}");
        // The truth is the first round that some sensor does not live to report.
        let mut command = scratch.command(&format!("gateway {flags} --listen 127.0.0.1:0 --speed max"));
        let mut gateway = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut last = BTreeMap::new();
        let life = BufReader::new(gateway.stdout.take().unwrap()).lines().find_map(|line| {
            let line: Value = serde_json::from_str(&line.unwrap()).unwrap();
            last.insert(line["sensor"].to_string(), whole(&line["round"]));
            last.values().copied().min().filter(|oldest| oldest + 200 < whole(&line["round"]))
        });
        assert!(gateway.wait().unwrap().success(), "it ends when nobody reads its output");
        let life = life.unwrap();
        let (status, _) = scratch.run(1, &format!("status {flags} --rounds {} --json", life / 10));
        let foretold = life / 10 + whole(&serde_json::from_str::<Value>(&status).unwrap()["rounds_left"]);
        println!("{foretold} rounds are foretold, and {life} lived");
        assert!(foretold.abs_diff(life) * 10 <= life);
    }
}

#[test]
fn the_learnt_network_has_the_true_links_and_takes_advice() {
    let scratch = farm();
    let status = scratch.json(&format!("status {FARM} --battery 2376J --network learnt.json"));
    let hops = list(&status["sensors"]).iter().map(|sensor| (text(&sensor["id"]), whole(&sensor["hops"])));
    assert_eq!(BTreeMap::from_iter(hops)["hill"], 3);
    let learnt = scratch.parsed("learnt.json");
    let node = |id: &Value| list(&learnt["nodes"]).iter().find(|node| node["id"] == *id).unwrap();
    for link in list(&learnt["links"]) {
        let apart = |axis: &str| number(&node(&link["from"])[axis]) - number(&node(&link["to"])[axis]);
        assert!(apart("x").hypot(apart("y")) <= 30.0, "{link}");
    }
    let truth = scratch.json(&format!("plan {} --battery 2376J --mac tsch --simple 2", &FARM[11..]));
    let advice = scratch.json("advise learnt.json --simple 2");
    assert!((number(&advice["rounds"]) / number(&truth["rounds"]) - 1.0).abs() < 0.05, "{advice}");
}

#[test]
fn a_bad_file_of_sensors_is_named_with_its_mend() {
    let scratch = farm();
    for (rest, error) in [
        (r#"2""#, "newer than this program"),
        (r#"1", "sensors": [{"address": 1, "name": "barn"}]"#, "\"barn\" is empty or given twice"),
        (r#"1", "sensors": [{"address": 1, "x": 2}]"#, "half a position"),
        (r#"1", "values": [{"name": "round", "type": "u8"}]"#, "a name of its own"),
        (r#"1", "values": [{"name": "v", "type": "u64"}]"#, "line 1"),
    ] {
        scratch.write("s.json", format!(r#"{{"format": "sinkplan-sensors/{rest}}}"#));
        scratch.says(2, &format!("status {FARM} --sensors s.json"), &["s.json", error]);
    }
}

#[test]
fn wireshark_reads_every_frame_of_a_simulation() {
    let scratch = farm();
    let (_, said) = scratch.run(
        0,
        &format!("simulate {} --slots --rounds 150 --policies sinkplan --loss 0.1 --pcap air.pcap", &FARM[11..]),
    );
    let mut tshark = Command::new("tshark");
    // Wireshark runs no script of the command line's for root, but all that are in its folder.
    tshark.env("WIRESHARK_PLUGIN_DIR", root().join("host/wireshark")).env("HOME", scratch.path(""));
    tshark.arg("-X").arg(format!("lua_script:{}", root().join("host/wireshark/sinkplan.lua").display()));
    tshark.arg("-r").arg(scratch.path("air.pcap")).args(["-T", "fields"]);
    for field in ["wpan.frame_type", "_ws.expert.message", "sinkplan.kind", "sinkplan.message"] {
        tshark.args(["-e", field]);
    }
    for field in ["reading.sensor", "reading.round", "reading.value", "report.sensor", "order.route"] {
        tshark.args(["-e", &format!("sinkplan.{field}")]);
    }
    let (rows, mut readings, mut named) = (output_of(&mut tshark), BTreeMap::new(), [BTreeSet::new(), BTreeSet::new()]);
    for row in rows.lines() {
        let cells: Vec<Vec<&str>> = row.split('\t').map(|cell| cell.split_terminator(',').collect()).collect();
        assert!(cells[1].is_empty() && (cells[0] == ["0x0001"]) == (cells[2].len() == 1), "{row}");
        for ((sensor, round), value) in cells[4].iter().zip(&cells[5]).zip(&cells[6]) {
            readings.entry((*sensor, *value)).or_insert(BTreeSet::new()).insert(round.parse::<u8>().unwrap());
        }
        (0..2).for_each(|at| named[at].extend(cells[7 + at].iter().copied()));
    }
    assert!(readings.len() == 5 && readings.values().all(|rounds| (60..140).all(|round| rounds.contains(&round))));
    let sensors: BTreeSet<_> = readings.keys().map(|(sensor, _)| *sensor).collect();
    assert!(named[0] == sensors && named[1].is_superset(&sensors), "all report, and all get orders: {named:?}");
    assert!(named[1].len() == 6 && named[1].iter().all(|address| said.contains(&format!("{address} is \""))), "{said}");
}

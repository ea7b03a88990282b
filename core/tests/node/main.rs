//! A gateway and a line of nodes, on a stack that loses what a test tells it to.

#[path = "../common/mod.rs"]
mod common;
mod fades;
mod frames;
mod health;
mod line;
mod sink;
mod spool;
mod time;

use std::collections::BTreeSet;

use line::{Line, value};
use sinkplan_core::node::{Action, Clock, Config, Flaw, Node};
use sinkplan_core::radio::Address;
use sinkplan_core::{Error, Resource};

/// Each reading of these rounds has come once, with its value.
#[track_caller]
fn assert_whole(line: &Line, rounds: std::ops::Range<u32>) {
    let unique: BTreeSet<_> = line.readings.iter().map(|reading| (reading.sensor, reading.round)).collect();
    assert_eq!(unique.len(), line.readings.len());
    assert!(line.readings.iter().all(|reading| reading.value() == value(reading.sensor, reading.round)));
    for (sensor, round) in
        line.addresses[1..].iter().flat_map(|sensor| rounds.clone().map(move |round| (*sensor, round)))
    {
        assert!(unique.contains(&(sensor, round)), "{sensor:?} in round {round}");
    }
}

#[test]
fn each_reading_arrives_once_though_frames_and_acknowledgements_are_lost() {
    for seed in 0..8 {
        let mut config = Config::default();
        config.readings_per_packet = config.readings_per_packet.min((1 + seed as u16 % 4).try_into().unwrap());
        // Addresses of one byte and of two share packets.
        let mut line = Line::new(seed, &config, &[9, 0x0400, 3, 0xFFFE, 200], 300);
        (line.lost_frames, line.lost_acknowledgements) = (15, 15);
        line.run(900);
        assert!(line.repeats > 100 && line.sink.gateway().lost_readings() < 400, "seed {seed}");
        assert_whole(&line, 300..860);
    }
}

#[test]
fn a_long_round_has_one_reading_and_a_packet_in_each_slotframe() {
    let config = Config::default().with_period(30_000);
    assert_eq!((config.slots, config.slotframes.get()), (6001, 5));
    let mut line = Line::new(0, &config, &[0, 1, 2], 64);
    line.run(500);
    assert_whole(&line, 0..100);
    for _ in 0..20 {
        line.run(1);
        assert_eq!(line.cells[2].iter().filter(|cell| cell.is_dedicated()).count(), 1);
    }
}

#[test]
fn a_settled_relay_wakes_for_its_packets_and_little_else() {
    let mut line = Line::new(0, &Config::default(), &[0, 1, 2], 64);
    line.run(600);
    let (mut dedicated, mut control) = (0, 0);
    for _ in 0..1001 {
        line.run(1);
        let listens = || line.cells[1].iter().filter(|cell| cell.action == Action::Listen);
        dedicated += listens().filter(|cell| cell.is_dedicated()).count();
        control += listens().filter(|cell| !cell.is_dedicated()).count();
    }
    assert_eq!((dedicated, control), (1001, 1001 / 7 + 1001 / 11));
}

#[test]
fn a_full_queue_loses_its_oldest_readings_and_the_sink_learns_how_many() {
    let mut line = Line::new(0, &Config::default(), &[0, 1], 12);
    line.run(300);
    let (lost_before, arrived_before) = (line.sink.gateway().lost_readings(), line.readings.len());
    line.lost_frames = 100;
    line.run(20);
    line.lost_frames = 0;
    line.run(80);
    // The reading of round 320 took the place of another before the first could be sent.
    assert!(line.readings[arrived_before..].iter().map(|reading| reading.round).eq(309..400));
    assert_eq!(line.sink.gateway().lost_readings() - lost_before, 9);
}

#[test]
fn a_reading_that_has_waited_too_long_to_be_known_again_is_lost_and_counted() {
    let mut line = Line::new(0, &Config::default(), &[0, 1], 1000);
    line.lost_frames = 100;
    line.run(300);
    line.lost_frames = 0;
    line.run(400);
    let first = line.readings[0].round;
    assert!(first > 300 - 128 && line.readings.iter().map(|reading| reading.round).eq(first..700));
    assert_eq!(line.sink.gateway().lost_readings(), first.into());
}

#[test]
fn the_network_forms_anew_when_the_slot_count_starts_again() {
    for (seed, restart) in (0..6).zip([0, 0, 3, 100, 500, 598]) {
        let mut line = Line::new(seed, &Config::default(), &[5, 1, 2, 3], 300);
        line.run(600);
        line.restart_sink();
        (line.slotframe, line.readings) = (restart, Vec::new());
        line.run(200);
        assert_whole(&line, restart..restart + 190);
    }
}

#[test]
fn the_top_of_a_branch_that_has_lost_its_sink_stops_passing_on_the_time_and_leaves_it() {
    let mut line = Line::new(0, &Config::default(), &[0, 1, 2, 3], 64);
    line.cut = Some(1);
    line.run(100);
    assert_eq!(line.clocks, [Clock::Keep; 3]);
    line.cut = None;
    line.run(300);
    assert_eq!(line.clocks, [0, 1, 2].map(|parent| Clock::Parent(Address(parent))));

    // Its child still hears it, and it its child, so on a real stack each would keep the other in step.
    line.cut = Some(1);
    line.run(10);
    assert_eq!(line.clocks[..2], [Clock::Keep, Clock::Parent(Address(1))]);
    line.frames.clear();
    line.run(50);
    assert_eq!(line.clocks[0], Clock::Keep);
    line.run(10);
    let advertises = |node| line.frames.iter().any(|(from, cell, _)| *from == node && cell.action == Action::Advertise);
    assert_eq!((line.clocks[0], advertises(1), advertises(2)), (Clock::Lost, false, true));
}

#[test]
fn what_cannot_work_is_refused() {
    let full = |resource, need, capacity| Some(Error::Full { resource, need, capacity });
    let refusal = |change: fn(&mut Config), bytes| {
        let mut config = Config::default();
        change(&mut config);
        Node::new(Address(1), &config, &mut vec![0; bytes]).err()
    };
    assert_eq!(refusal(|config| config.slots = 127, 60), full(Resource::Slots, 128, 127));
    assert_eq!(refusal(|config| config.reading_bytes = 6, 600), full(Resource::Bytes, 5 + 12 * 8, 98));
    assert_eq!(refusal(|config| config.reading_bytes = 65, 600), full(Resource::Bytes, 65, 64));
    assert_eq!(refusal(|_| {}, 59), full(Resource::Bytes, 60, 59));

    let mut queue = [0; 60];
    let mut node = Node::new(Address(1), &Config::default(), &mut queue).unwrap();
    assert_eq!(node.submit(&[1]), Err(Error::NotStarted));
    node.begin_slotframe(7, None);
    assert_eq!(node.submit(&[1, 2, 3]).err(), full(Resource::Bytes, 3, 2));
    assert_eq!((node.submit(&[1]), node.submit(&[1]).err()), (Ok(7), full(Resource::Readings, 2, 1)));
}

#[test]
fn a_config_is_sound_just_if_its_cells_visit_every_channel() {
    let mut config = Config::default();
    for (slots, channels) in (995..1030).flat_map(|slots| (1..=16).map(move |channels| (slots, channels))) {
        (config.slots, config.channels) = (slots, channels);
        // A settled node listens in one slotframe of 7, and in one of 11.
        let visited =
            |every: u32| BTreeSet::from_iter((0..16).map(|turn| turn * every * u32::from(slots) % u32::from(channels)));
        let hops = [1, 7, 11].into_iter().all(|every| visited(every).len() == channels.into());
        assert_eq!(config.check().is_ok(), hops, "{config:?}");
    }
    let flaw = |change: fn(&mut Config)| {
        let mut config = Config::default();
        change(&mut config);
        config.check().unwrap_err()
    };
    assert_eq!(flaw(|config| config.slots = 1024), Flaw::SharedFactor);
    assert_eq!(flaw(|config| config.slots = 127), Flaw::TooFewSlots);
    assert_eq!(flaw(|config| config.channels = 0), Flaw::NoChannels);
    assert_eq!(flaw(|config| config.reading_bytes = 65), Flaw::LongReading);
    assert_eq!(flaw(|config| config.reading_bytes = 6), Flaw::LongPacket);
}

//! A manager and three sensors that all hear each other, and among whose messages the fuzzer puts its own.
//! Those get a sound version and CRC, which a fuzzer would seldom find.
#![no_main]

use std::num::NonZeroU16;

use sinkplan_core::Planner;
use sinkplan_core::radio::{Address, Duty, MESSAGE_VERSION, Manager, Member, Sensor, Setup};
use sinkplan_core::sink::Sink;
use sinkplan_fuzz::{Memory, poll_and_check};

fn check_cells(sensor: &Sensor) {
    let duties: Vec<Duty> = sensor.sends().into_iter().chain(sensor.listens()).collect();
    for (at, one) in duties.iter().map(|duty| duty.block).enumerate() {
        let apart = |other: &Duty| {
            other.block.first >= one.first + one.count || one.first >= other.block.first + other.block.count
        };
        assert!(one.count > 0 && one.first + one.count <= u16::MAX.into() && duties[..at].iter().all(apart));
    }
}

/// Gives a message to everyone but its sender, and returns what they pass on.
fn deliver(manager: &mut Manager, sensors: &mut [Sensor], from: u16, signal: i8, bytes: &[u8]) -> Vec<(u16, Vec<u8>)> {
    let _ = manager.receive(Address(from), signal, bytes);
    let passed = (1..).zip(sensors).filter_map(|(address, sensor)| {
        let _ = sensor.receive(Address(from), signal, None, bytes);
        Some((address, sensor.next_message()?.bytes().to_vec()))
    });
    passed.collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&[slots, spare, packing, price, start], mut rest)) = bytes.split_first_chunk() else { return };
    let (mut memory, mut members) = (Memory::new(), [Member::EMPTY; 6]);
    let (mut sink, mut manager) = (Sink::new(Planner::new(&mut memory)), Manager::new(&mut members));
    let mut setup = Setup::new(Address(0));
    (setup.slots, setup.spare_percent) = (u16::from(slots).pow(2), u16::from(spare).pow(2));
    (setup.readings_per_packet, setup.channels) = (NonZeroU16::new((packing % 4).into()), packing / 4);
    [setup.tx, setup.rx, setup.idle, setup.drain] = [u32::from(price).pow(4); 4];
    if manager.start(&mut sink, &setup).is_err() {
        return;
    }
    let (mut sensors, mut round) = ([1, 2, 3].map(|address| Sensor::new(Address(address))), u32::from(start).pow(4));
    while let Some((&[len, from, rounds], after)) = rest.split_first_chunk() {
        let body;
        (body, rest) = after.split_at(after.len().min(usize::from(len % 96)));
        let mut sealed = [&[MESSAGE_VERSION], body].concat();
        sealed.extend(crc32fast::hash(&sealed).to_le_bytes());
        let mut air = vec![(u16::from(from % 8), sealed), (0, body.to_vec())];
        for _ in 0..=rounds % 32 {
            for (sender, message) in air.split_off(0).into_iter().take(12) {
                air.extend(deliver(&mut manager, &mut sensors, sender, from as i8, &message));
            }
            round = round.wrapping_add(if rounds == 224 { u32::from(from).pow(4) } else { 1 });
            manager.begin_round(&mut sink, round).unwrap();
            air.extend(std::iter::from_fn(|| Some((0, manager.next_message()?.bytes().to_vec()))));
            for (address, sensor) in (1..).zip(&mut sensors) {
                sensor.begin_round(round, Some(u64::from(len).pow(8)));
                sensor.sent(rounds < 200);
                check_cells(sensor);
                air.extend(std::iter::from_fn(|| Some((address, sensor.next_message()?.bytes().to_vec()))));
                let _ = manager.receive(Address(address), -60, &[]);
            }
            (0..20).take_while(|_| manager.poll(&mut sink)).count();
        }
    }
    poll_and_check(&mut sink);
});

//! A gateway and two nodes that all hear each other, and among whose frames the fuzzer puts its own.
//! Those get sound checksums, which a fuzzer would seldom find.
#![no_main]

use std::collections::BTreeSet;
use std::num::NonZeroU16;

use sinkplan_core::Planner;
use sinkplan_core::node::{Action, Cell, Config, Gateway, MAX_FRAME, Node, Planning, Row};
use sinkplan_core::radio::{Address, MESSAGE_VERSION, Manager, Member};
use sinkplan_core::sink::{Request, Sink};
use sinkplan_fuzz::Memory;

/// The body as it is, or as a message in one of the three kinds of frame.
fn frame(kind: u8, body: &[u8], size: u8) -> Vec<u8> {
    let mut message = [&[MESSAGE_VERSION], body].concat();
    message.extend(crc32fast::hash(&message).to_le_bytes());
    let mut frame = match kind % 4 {
        0 => body.to_vec(),
        1 => [&[0x28], &message[..]].concat(),
        2 => [&[0x30, kind & 0xF8, 0, kind / 16], &message[..]].concat(),
        _ => [&[0x20 | (kind >> 5), 0x80 | message.len() as u8], &message[..]].concat(),
    };
    let shift = |crc: u16, _| (crc >> 1) ^ (0x8408 * (crc & 1));
    frame.extend(
        frame.iter().fold(u16::from(size), |crc, byte| (0..8).fold(crc ^ u16::from(*byte), shift)).to_le_bytes(),
    );
    frame
}

fn check(cell: Option<Cell>, from: u16, config: &Config) -> Option<Cell> {
    cell.inspect(|cell| assert!((from..config.slots).contains(&cell.slot)))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&[slots, parts, channels, size, packing, start], mut rest)) = bytes.split_first_chunk() else { return };
    let mut config = Config::default();
    (config.slots, config.channels, config.reading_bytes) = (u16::from(slots) * 257, channels, size % 8);
    config.slotframes = NonZeroU16::MIN.saturating_add((parts % 3).into());
    config.readings_per_packet = NonZeroU16::MIN.saturating_add((packing % 8).into());
    let (mut memory, mut members, mut rows) = (Memory::new(), [Member::EMPTY; 6], [Row::EMPTY; 3]);
    let (mut sink, mut manager) = (Sink::new(Planner::new(&mut memory)), Manager::new(&mut members));
    let mut manage = |request: &Request| manager.handle(&mut sink, request);
    let [mut arrived, mut first, mut second] = [[0; 90]; 3];
    let Ok(mut gateway) = Gateway::new(Address(0), &config, &Planning::default(), &mut rows, &mut arrived) else {
        return;
    };
    let mut nodes =
        [(1, &mut first), (2, &mut second)].map(|(at, queue)| Node::new(Address(at), &config, queue).unwrap());
    let (mut slotframe, mut taken) = (u32::from(start).pow(4), BTreeSet::new());

    while let Some((&[len, kind, from, rounds], after)) = rest.split_first_chunk() {
        let body;
        (body, rest) = after.split_at(after.len().min(usize::from(len % 100)));
        let mut air = vec![(u16::from(from % 8), frame(kind, body, config.reading_bytes)), (1, body.to_vec())];
        for _ in 0..=rounds % 16 {
            let next = slotframe.wrapping_add(if rounds == 240 { u32::from(from).pow(4) } else { 1 });
            if std::mem::replace(&mut slotframe, next) > next {
                taken.clear();
            }
            gateway.begin_slotframe(slotframe, &mut manage).unwrap();
            for node in &mut nodes {
                node.begin_slotframe(slotframe, Some(u64::from(len).pow(8)));
                let _ = node.submit(&[]);
            }
            for (sender, frame) in air.split_off(0).into_iter().take(12) {
                let _ = gateway.receive(Address(sender), from as i8, &frame, &mut manage);
                while let Some(reading) = gateway.next_reading() {
                    assert!(taken.insert((reading.sensor, reading.round)));
                }
                for (_, node) in (1..).zip(&mut nodes).filter(|(address, _)| *address != sender) {
                    let _ = node.receive(Address(sender), from as i8, u16::from(kind) * 257, &frame);
                }
            }
            let mut slot = 0;
            while let Some(cell) = check(gateway.next_cell(slot), slot, &config) {
                air.push((0, gateway.frame().bytes().to_vec()));
                gateway.sent(rounds < 200);
                slot = cell.slot + 1;
            }
            for (address, node) in (1..).zip(&mut nodes) {
                let mut slot = 0;
                while let Some(cell) = check(node.next_cell(slot), slot, &config) {
                    if let Action::Send(_) | Action::Broadcast = cell.action {
                        air.push((address, node.frame().bytes().to_vec()));
                        node.sent(rounds < 200);
                    }
                    slot = cell.slot + 1;
                }
            }
            assert!(air.iter().all(|(_, frame)| frame.len() <= MAX_FRAME));
        }
    }
});

//! The exact bytes of version 1 of the messages, and what a sensor makes of odd ones.

use sinkplan_core::radio::{Address, Manager, Member, Outgoing, Sensor, Setup, Way};
use sinkplan_core::sink::{Sink, crc32};
use sinkplan_core::{Capacity, Error};

use crate::common::planner;

const SINK: Address = Address(0x0100);

fn sealed(body: &[u8]) -> Vec<u8> {
    [body, &crc32(0, body).to_le_bytes()].concat()
}

/// An order for slots `first` and the next, on channel offset 3, along a route of addresses below 256 after the sink.
fn order(from: u8, first: u8, route: &[u8]) -> Vec<u8> {
    let route = route.iter().flat_map(|node| [*node, 0]);
    let head = [1, 2, from, 1, first, 2, 3, route.clone().count() as u8 / 2 + 1, 0, 1];
    sealed(&head.into_iter().chain(route).collect::<Vec<u8>>())
}

fn sent(next: impl FnMut() -> Option<Outgoing>) -> Vec<(Way, Vec<u8>)> {
    std::iter::from_fn(next).map(|message| (message.way(), message.bytes().to_vec())).collect()
}

#[test]
fn a_beacon_a_report_and_an_order_keep_their_bytes() {
    let (mut sink, mut members) = (Sink::new(planner(Capacity::new(4, 8, 2))), [Member::EMPTY; 4]);
    let (mut manager, mut sensor) = (Manager::new(&mut members), Sensor::new(Address(7)));
    manager.start(&mut sink, &Setup::new(SINK)).unwrap();
    manager.begin_round(&mut sink, 20).unwrap();
    let beacon = vec![1, 0, 0, 26, 166, 171, 34, 218, 116];
    assert_eq!(sent(|| manager.next_message()), [(Way::Broadcast, beacon.clone())]);

    sensor.begin_round(19, Some(301));
    sensor.begin_round(20, Some(301));
    sensor.receive(SINK, -60, None, &beacon).unwrap();
    sensor.begin_round(21, Some(300));
    let plea = sealed(&[1, 1, 7, 0, 1, 21, 1, 172, 2, 0, 0, 0, 1, 0, 1, 192]);
    assert_eq!(sent(|| sensor.next_message())[0], (Way::Shared(SINK), plea.clone()));

    manager.begin_round(&mut sink, 21).unwrap();
    manager.receive(Address(7), -60, &plea).unwrap();
    manager.begin_round(&mut sink, 22).unwrap();
    // Slots 738 and 739, from round 23.
    let order = sealed(&[1, 2, 23, 1, 226, 5, 2, 0, 2, 0, 1, 7, 0]);
    assert_eq!(sent(|| manager.next_message()), [(Way::Shared(Address(7)), order.clone())]);

    sensor.begin_round(22, Some(300));
    sensor.receive(SINK, -60, None, &order).unwrap();
    assert!(sensor.sends().is_none() && sensor.begin_round(23, None));
    let confirmation = sealed(&[1, 1, 7, 0, 0, 23, 0, 1, 0, 1, 226, 5, 2, 0, 23, 0, 0, 0]);
    assert_eq!(sent(|| sensor.next_message())[0], (Way::Up, confirmation));
}

/// Sensor 7, which was switched on in round 10, in round 20.
fn sensor() -> Sensor {
    let mut sensor = Sensor::new(Address(7));
    sensor.begin_round(10, None);
    sensor.begin_round(20, None);
    sent(|| sensor.next_message());
    sensor
}

#[test]
fn an_order_holds_only_if_it_is_fresh_and_the_newest() {
    let slot_after = |orders: &[(u8, u8)], mut sensor: Sensor| {
        orders.iter().for_each(|(from, first)| sensor.receive(SINK, -60, None, &order(*from, *first, &[7])).unwrap());
        sensor.begin_round(21, None);
        sensor.sends().map(|duty| duty.block.first)
    };
    assert_eq!(slot_after(&[(21, 40), (19, 50)], sensor()), Some(40));
    assert_eq!(slot_after(&[(16, 40), (19, 50)], sensor()), Some(50));
    assert_eq!(slot_after(&[(15, 40), (22, 50)], sensor()), None);
    // It may have been taken before the reset, and replaced since.
    let mut reset = Sensor::new(Address(7));
    reset.begin_round(20, None);
    assert_eq!(slot_after(&[(21, 40)], reset), None);
}

#[test]
fn a_relay_passes_orders_on_and_listens_for_its_new_child() {
    let passed = |sensor: &mut Sensor, from, order: Vec<u8>| {
        sensor.receive(from, -60, None, &order).unwrap();
        sensor.next_message().inspect(|message| assert_eq!(message.bytes(), order)).map(|message| message.way())
    };
    let mut relay = sensor();
    assert_eq!(passed(&mut relay, SINK, order(21, 40, &[7, 8, 9])), Some(Way::Shared(Address(8))));
    assert_eq!(passed(&mut relay, Address(8), order(21, 40, &[7, 8, 7, 9])), None);
    assert_eq!(relay.listens().count(), 0);
    assert_eq!(passed(&mut relay, SINK, order(21, 40, &[7, 9])), Some(Way::Shared(Address(9))));
    assert_eq!(passed(&mut relay, SINK, order(20, 41, &[7, 8])), None);
    assert!(relay.listens().map(|duty| (duty.peer, duty.block.first, duty.block.channel)).eq([(Address(9), 40, 3)]));
    // The child never comes.
    relay.begin_round(21, None);
    assert!(!relay.begin_round(32, None) && relay.begin_round(33, None) && relay.listens().count() == 0);
}

#[test]
fn a_damaged_or_unknown_message_is_refused() {
    let (mut sensor, whole) = (sensor(), order(21, 40, &[7]));
    let mut refusal = |bytes: &[u8]| sensor.receive(SINK, -60, None, bytes).unwrap_err();
    for bit in 0..8 * whole.len() {
        let mut bytes = whole.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert_eq!((refusal(&bytes), refusal(&whole[..(bit / 8).max(1)])), (Error::Damaged, Error::Damaged));
    }
    assert_eq!(refusal(&sealed(&[2, 0, 0, 0])), Error::Version { found: 2, supported: 1 });
    assert_eq!(refusal(&sealed(&[1, 9])), Error::Unsupported);
    // A block of no cells.
    assert_eq!(refusal(&sealed(&[1, 2, 21, 1, 40, 0, 3, 2, 0, 1, 7, 0])), Error::Damaged);
    sensor.begin_round(21, None);
    assert_eq!(sensor.sends(), None);
}

//! Whose time a sensor takes while it has no parent.

use sinkplan_core::node::{Config, Mote, Node, Sighting};
use sinkplan_core::radio::Address;

#[test]
fn a_sensor_that_misses_its_source_takes_no_follower_s_time() {
    let (config, mut queue) = (Config::default(), [0; 512]);
    let mut node = Node::new(Address(9), &config, &mut queue).unwrap();
    let beacon = |from, slotframe, rank| Sighting { from: Address(from), came: 8, slotframe, slot: 8, rank };
    node.direct_scanning();
    node.begin_slotframe(0, None);
    assert!(node.found_time(beacon(1, 100, 2)) && node.rank() == 3);

    (101..=120).for_each(|slotframe| _ = node.begin_slotframe(slotframe, None));
    assert!(!node.found_time(beacon(2, 120, 4)) && node.rank() == 3);
    assert!(node.found_time(beacon(3, 120, 1)) && node.rank() == 2);

    // Once it has lost the time, any will do.
    (121..=200).for_each(|slotframe| _ = node.begin_slotframe(slotframe, None));
    assert!(node.found_time(beacon(2, 200, 255)) && node.rank() == 31);
}

//! Awkward layouts, gauges and radios, through the calls of a sensor and a manager alone.

use std::num::NonZeroU16;
use std::ops::RangeInclusive;

use sinkplan_core::radio::{Manager, Member};

use crate::common::Dice;
use crate::field::{Field, address};

const TWO_AA_CELLS: u64 = 27_000_000_000;
const ROUNDS_IN_A_DAY: u32 = 8640;

/// These links, and a room of sensors that all hear each other well.
fn layout(seed: u64, sensors: usize, links: &[(usize, usize, i8)], room: Option<RangeInclusive<usize>>) -> Field {
    let mut field = Field::unlinked(Dice::new(seed), sensors, |setup| setup.readings_per_packet = NonZeroU16::new(12));
    field.nodes[1..].iter_mut().for_each(|node| node.battery = Some(100_000_000));
    links.iter().for_each(|&(one, other, signal)| field.link(one, other, Some(signal)));
    for one in room.clone().into_iter().flatten() {
        room.clone()
            .into_iter()
            .flatten()
            .filter(|other| *other < one)
            .for_each(|other| field.link(one, other, Some(-55)));
    }
    field
}

/// A CC2420 that listens in 16 shared cells.
fn mesh(seed: u64, battery: u64) -> Field {
    let mut field =
        Field::new(seed, 54, |setup| (setup.readings_per_packet, setup.drain) = (NonZeroU16::new(12), 2300));
    field.nodes[1..].iter_mut().for_each(|node| node.battery = Some(battery));
    field
}

fn run(field: &mut Field, rounds: u32) {
    (0..rounds).for_each(|_| field.run_round());
}

#[test]
fn a_room_joins_by_its_weak_way_out_and_not_by_the_one_that_works_one_way() {
    for seed in 0..6 {
        let mut field = layout(seed, 15, &[(0, 1, -70), (1, 2, -85)], Some(2..=15));
        field.nodes[2].signals[0] = Some(-80);
        field.run_until(200, Field::all_deliver);
        let whole = (0..2000).filter(|_| (field.run_round(), field.all_deliver()).1).count();
        assert!(whole >= 1980, "seed {seed}: {whole}");
    }
}

#[test]
fn a_room_whose_relay_dies_takes_its_other_way_out() {
    for seed in 0..6 {
        let mut field = layout(seed, 22, &[(0, 1, -70), (0, 2, -70), (1, 3, -80), (2, 3, -85)], Some(3..=22));
        run(&mut field, 700);
        let relay = field.parent(3).unwrap();
        field.nodes[relay].alive = false;
        field.run_until(60, Field::all_deliver);
    }
}

#[test]
fn a_fifteenth_child_joins_through_a_neighbour_or_is_named() {
    let spokes: Vec<_> = (2..=16).map(|leaf| (1, leaf, -70)).chain([(0, 1, -70)]).collect();
    layout(0, 16, &spokes, Some(2..=16)).run_until(200, Field::all_deliver);

    let mut field = layout(0, 16, &spokes, None);
    run(&mut field, 300);
    let outside: Vec<_> = field.sensors().into_iter().filter(|node| field.parent(*node).is_none()).collect();
    assert_eq!((outside.len(), field.overview.left_out), (1, Some(address(outside[0]))));
    field.nodes[if outside[0] == 2 { 3 } else { 2 }].alive = false;
    field.run_until(200, |field| field.all_deliver() && field.overview.left_out.is_none());
}

#[test]
fn a_noisy_or_coarse_gauge_costs_little_life_and_few_changes() {
    let life = |gauge| {
        let lives = (0..3).map(|seed| {
            let mut field = mesh(seed, 10_000_000);
            field.gauge = gauge;
            (
                field.run_until(9000, |field| field.nodes.iter().any(|node| node.battery == Some(0))),
                field.parent_changes,
            )
        });
        lives.fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1))
    };
    let exact = life(|left, _| left);
    let noisy = life(|left, dice| (left + dice.below(200_001)).saturating_sub(100_000));
    let coarse = life(|left, _| left / 500_000 * 500_000);
    println!("{exact:?} {noisy:?} {coarse:?}");
    for (rounds, changes) in [noisy, coarse] {
        assert!(100 * rounds >= 97 * exact.0 && changes <= 2 * exact.1, "{rounds} and {changes} against {exact:?}");
    }
}

#[test]
fn a_gauge_that_has_hardly_moved_leaves_the_forecast_to_the_prices() {
    let gauges: [fn(u64, &mut Dice) -> u64; 2] =
        [|left, _| left / 270_000_000 * 270_000_000, |left, _| (left + 400_000) / 270_000_000 * 270_000_000];
    for gauge in gauges {
        let mut field = layout(0, 1, &[(0, 1, -70)], None);
        (field.setup.drain, field.nodes[1].battery, field.gauge) = (2300, Some(TWO_AA_CELLS), gauge);
        field.reset(0);
        run(&mut field, 200);
        for _ in 0..300 {
            run(&mut field, 1000);
            let truth = field.nodes[1].battery.unwrap() / u64::from(2300 + field.setup.tx);
            assert!(10 * field.overview.rounds_left.unwrap().abs_diff(truth) < truth, "{:?}", field.overview);
        }
    }
}

#[test]
fn large_batteries_change_at_most_ten_parents_a_day() {
    let mut field = mesh(0, TWO_AA_CELLS);
    run(&mut field, 1000);
    let before = field.parent_changes;
    run(&mut field, 3 * ROUNDS_IN_A_DAY);
    assert!(field.parent_changes - before <= 30, "{}", field.parent_changes - before);
}

#[test]
fn a_sensor_that_is_carried_elsewhere_joins_there() {
    for seed in 0..8 {
        let links: Vec<_> = (1..=5).map(|near| (0, near, -70)).chain((1..=4).map(|near| (6, near, -70))).collect();
        let mut field = layout(seed, 7, &[&links[..], &[(7, 5, -70)]].concat(), None);
        run(&mut field, 600 + 13 * seed as u32);
        (1..=4).for_each(|near| field.link(6, near, None));
        field.link(6, 5, Some(-70));
        assert!(field.run_until(60, Field::all_deliver) > 1);
        (0..1000).for_each(|_| assert!((field.run_round(), field.all_deliver()).1));
    }
}

#[test]
fn a_sensor_is_back_soon_after_its_sink() {
    for (seed, outage) in (0..12).zip([60, 61, 62, 63, 200, 900].into_iter().cycle()) {
        let mut field = layout(seed, 1, &[(0, 1, -70)], None);
        run(&mut field, 300);
        field.nodes[0].alive = false;
        run(&mut field, outage);
        field.nodes[0].alive = true;
        if seed >= 6 {
            field.reset(0);
        }
        field.run_until(15, Field::all_deliver);
    }
}

#[test]
fn a_loss_that_all_links_share_moves_few_sensors() {
    let changes = |jam| {
        let changes = (0..3).map(|seed| {
            let mut field = mesh(seed, 10_000_000);
            field.faults.jam = jam;
            run(&mut field, 2500);
            field.parent_changes
        });
        changes.sum::<u32>()
    };
    let (clear, jammed) = (changes(0), changes(250));
    assert!(jammed <= 2 * clear, "{jammed} against {clear}");
}

#[test]
fn extra_cells_stay_while_they_are_used_and_no_longer() {
    let mut field = layout(0, 1, &[(0, 1, -70)], None);
    field.nodes[1].extra_packets = 4;
    run(&mut field, 50);
    let (orders, cells) = (field.orders, |field: &Field| field.nodes[1].sends.unwrap().block.count);
    (0..1000).for_each(|_| assert!((field.run_round(), cells(&field) > 5).1));
    assert_eq!(field.orders, orders);
    field.nodes[1].extra_packets = 0;
    field.run_until(300, |field| cells(field) == 2);
}

#[test]
fn an_address_that_two_sensors_have_is_named() {
    let apart = [(0, 1, -70), (0, 2, -70), (1, 3, -70), (2, 4, -70)];
    for (seed, together) in (0..8).zip([None, Some(3..=4)].into_iter().cycle()) {
        let mut field = layout(seed, 4, &apart, together);
        field.nodes[4].alive = seed % 4 < 2;
        field.nodes[4].address = address(3);
        field.reset(4);
        run(&mut field, 40);
        field.nodes[4].alive = true;
        field.run_until(300, |field| field.overview.duplicate == Some(address(3)));
        field.nodes[4].alive = false;
        field.run_until(900, |field| field.overview.duplicate.is_none() && field.all_deliver());
    }
}

#[test]
fn a_table_is_full_only_while_a_sensor_is_left_out() {
    let mut field = layout(0, 4, &[], Some(0..=4));
    field.manager = Manager::new(vec![Member::EMPTY; 4].leak());
    field.reset(0);
    field.nodes[4].alive = false;
    run(&mut field, 200);
    (field.nodes[3].alive, field.nodes[4].alive) = (false, true);
    field.run_until(20, |field| field.overview.full && field.overview.left_out == Some(address(4)));
    field.run_until(600, Field::all_deliver);
    (0..1000).for_each(|_| assert!((field.run_round(), !field.overview.full).1));
}

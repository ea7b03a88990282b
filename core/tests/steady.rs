//! A sink over a whole life, against a model that keeps its own books.

mod common;

use common::{Dice, Net, link, snapshot, upload};
use sinkplan_core::sink::{Request, Response, Sink};
use sinkplan_core::{Battery, Capacity, Error, NodeId, Resource, Settings, Stop};

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

/// With no room to spare but for `spare` nodes.
fn loaded(net: &Net, spare: u16, settings: Settings) -> Sink<'static> {
    let mut sink = Sink::new(common::planner(Capacity::new(net.batteries.len() as u16 + spare, 4000, 64)));
    let mut requests = upload(net);
    *requests.last_mut().unwrap() = Request::plan(settings);
    requests.iter().for_each(|request| assert_eq!(sink.handle(request), Response::Done));
    sink
}

fn planned(net: &Net, settings: Settings) -> Sink<'static> {
    let mut sink = loaded(net, 0, settings);
    while sink.poll() {}
    sink
}

fn battery(node: usize, left: Battery) -> Request {
    Request::Batteries([(NodeId(node as u16), left)].into_iter().collect())
}

fn rounds(sink: &mut Sink) -> u64 {
    sink.status().plan.unwrap().rounds
}

/// What a report does to a network, worked out without the sink.
fn apply(net: &mut Net, request: &Request) {
    match request {
        Request::LoseNode(node) => net.links.retain(|link| link.from != *node && link.to != *node),
        Request::LoseLink { from, to } => net.links.retain(|link| (link.from, link.to) != (*from, *to)),
        Request::AddSensor(battery) => net.batteries.push(*battery),
        Request::Batteries(reports) => reports.iter().for_each(|(node, left)| net.batteries[node.index()] = *left),
        Request::Drains(drains) => drains.iter().for_each(|(node, drain)| net.drains[node.index()] = *drain),
        Request::SetLinks(links) => {
            for new in links.iter().filter(|new| new.from != new.to) {
                net.links.retain(|link| (link.from, link.to) != (new.from, new.to));
                net.links.push(*new);
            }
        }
        _ => {}
    }
    net.drains.resize(net.batteries.len(), 0);
    net.links.sort_by_key(|link| (link.from, link.to));
}

/// Whether each node has a path to the sink that avoids the `spent` ones.
fn connected(net: &Net, spent: &[NodeId]) -> Vec<bool> {
    let mut reached: Vec<bool> = (0..net.batteries.len()).map(|node| node == 0).collect();
    while let Some(link) = net
        .links
        .iter()
        .find(|link| reached[link.to.index()] && !reached[link.from.index()] && !spent.contains(&link.from))
    {
        reached[link.from.index()] = true;
    }
    reached
}

/// Charges the model for rounds of a tree, which must give a parent to just the connected sensors.
fn run(net: &mut Net, parents: &[NodeId], count: u64, spent: &[NodeId]) {
    let served: Vec<bool> =
        parents.iter().enumerate().map(|(node, parent)| node == 0 || *parent != NodeId::NONE).collect();
    assert_eq!(served, connected(net, spent));
    for (node, spend) in net.spend(parents).0.into_iter().enumerate() {
        let idle = if served[node] { 0 } else { count * u64::from(net.drains.get(node).copied().unwrap_or(0)) };
        let pay = |left: u64| left.checked_sub(spend as u64 * count).expect("overspent").saturating_sub(idle);
        net.batteries[node] = net.batteries[node].map(pay);
    }
}

#[test]
fn a_life_of_random_reports_agrees_with_a_separate_model() {
    for seed in 0..48 {
        let dice = &mut Dice::new(seed);
        let mut net = Net::random(dice, 25, 20, &[3, 5, 8], &[Some(9000)]);
        net.traffic.readings_per_packet = std::num::NonZeroU16::new(dice.pick(&[0, 0, 1, 3]));
        let settings = settings(|settings| {
            settings.simple_ppm = dice.pick(&[None, Some(20_000)]);
            settings.max_trees = dice.pick(&[None, None, Some(1), Some(5)]);
            settings.carry_on = seed % 2 == 1;
        });
        let (mut sink, mut round) = (loaded(&net, 30, settings), 0);
        apply(&mut net, &Request::Hello);
        for _ in 0..150 {
            let (a, b) = (NodeId(1 + dice.below(net.batteries.len() as u64 - 1) as u16), NodeId(dice.below(25) as u16));
            let used = dice.pick(&net.links);
            let request = match dice.below(32) {
                0 => Request::LoseNode(a),
                1 | 2 => Request::LoseLink { from: used.from, to: used.to },
                3 => Request::AddSensor(Some(7000)),
                4..7 => {
                    Request::SetLinks([link(a.0, b.0, 9, 2), link(used.from.0, used.to.0, 4, 6)].into_iter().collect())
                }
                7..10 => battery(a.index(), Some(3000 + dice.below(6000))),
                10 if settings.carry_on => battery(a.index(), dice.pick(&[Some(0), Some(20), None])),
                11 => Request::Drains([(a, 2)].into_iter().collect()),
                12 => Request::Cancel,
                _ => Request::NextRounds(1 + dice.below(3)),
            };
            match sink.handle(&request) {
                Response::Rounds { first, count } => {
                    let parents = sink.serving().unwrap().parents.to_vec();
                    let spent: Vec<_> = sink.spent().filter(|node| parents[node.index()] == NodeId::NONE).collect();
                    assert_eq!(first, round);
                    round += count;
                    run(&mut net, &parents, count, &spent);
                }
                Response::Refused(error) => assert!(matches!(error, Error::Exhausted | Error::Busy), "{error}"),
                _ => apply(&mut net, &request),
            }
            (0..dice.pick(&[0, 0, 3, 40, 400])).for_each(|_| _ = sink.poll());
            if dice.below(40) == 0 {
                sink.restore(&snapshot(&sink)).unwrap();
            }
            let held = Net::of(sink.planner());
            assert_eq!(
                (&held.batteries, &held.links, &held.drains),
                (&net.batteries, &net.links, &net.drains),
                "seed {seed}"
            );
            if dice.below(2) == 0 {
                sink.status();
                net.check(sink.planner().plan().unwrap());
            }
        }
        assert!(round > 50, "seed {seed}: {round}");
    }
}

#[test]
fn ten_reports_a_round_cost_little_of_the_life() {
    for (simple_ppm, links) in [(None, false), (None, true), (Some(10_000), false)] {
        let (mut net, dice) = (Net::mesh(1, 100), &mut Dice::new(1));
        let settings = settings(|settings| settings.simple_ppm = simple_ppm);
        let undisturbed = rounds(&mut planned(&net, settings));
        // Service starts before the first search has ended.
        let (mut sink, mut life) = (loaded(&net, 0, settings), 0);
        loop {
            for _ in 0..10 {
                let (node, mut off) = (1 + dice.below(100) as usize, dice.pick(&net.links));
                off.tx += dice.below(3) as u32;
                let reading = net.batteries[node].map(|left| left - left / 200 + dice.below(1 + left / 100));
                let is_link = links && dice.below(2) == 0;
                sink.handle(&if is_link {
                    Request::SetLinks([off].into_iter().collect())
                } else {
                    battery(node, reading)
                });
                (0..10).for_each(|_| _ = sink.poll());
            }
            let Ok(tree) = sink.next_rounds(1) else { break };
            let spend = net.spend(tree.parents).0;
            let left = net
                .batteries
                .iter()
                .zip(spend)
                .map(|(left, spend)| left.map_or(Some(None), |left| left.checked_sub(spend as u64).map(Some)));
            let Some(left) = left.collect() else { break };
            (net.batteries, life) = (left, life + 1);
        }
        assert!(100 * life >= 97 * undisturbed, "{life} of {undisturbed}, {simple_ppm:?}, {links}");
    }
}

#[test]
fn a_report_that_changes_nothing_costs_nothing() {
    let net = Net::mesh(2, 40);
    for polls in [5, usize::MAX] {
        let mut sink = loaded(&net, 0, Settings::default());
        (0..polls).take_while(|_| sink.poll()).count();
        let before = (sink.status(), sink.revision());
        let idle = [
            battery(3, net.batteries[3]),
            Request::SetLinks([net.links[5], link(0, 1, 1, 1)].into_iter().collect()),
            Request::LoseLink { from: NodeId(0), to: NodeId(1) },
            Request::Drains([(NodeId(2), 0)].into_iter().collect()),
            Request::Traffic(net.traffic),
        ];
        idle.iter().for_each(|request| assert_eq!(sink.handle(request), Response::Done));
        assert_eq!(((sink.status(), sink.revision()), sink.poll()), (before, polls == 5));
    }
}

#[test]
fn a_lost_link_moves_few_sensors_and_costs_few_rounds() {
    for settings in
        [Settings::default(), settings(|it| it.simple_ppm = Some(10_000)), settings(|it| it.max_trees = Some(4))]
    {
        let mut first = planned(&Net::mesh(3, 100), settings);
        // A tree that is about to end would be left whatever happened.
        while first.planner().plan().unwrap().trees().next().unwrap().rounds < 15 {
            first.next_rounds(1).unwrap();
        }
        let before = first.next_rounds(1).unwrap().parents.to_vec();
        let (stored, had, mut moved) = (snapshot(&first), rounds(&mut first), Vec::new());
        for sensor in (5..100).step_by(9) {
            first.restore(&stored).unwrap();
            first.handle(&Request::LoseLink { from: NodeId(sensor as u16), to: before[sensor] });
            while first.poll() {}
            assert!(100 * rounds(&mut first) >= 98 * had, "sensor {sensor}, {settings:?}");
            // The mended tree is in use for long enough that the moves are saved, and not only put off.
            assert!(first.planner().plan().unwrap().trees().next().unwrap().rounds >= 5, "sensor {sensor}");
            moved.push(
                first.next_rounds(1).unwrap().parents.iter().zip(&before).filter(|(new, old)| new != old).count(),
            );
        }
        moved.sort_unstable();
        assert!(moved[0] >= 1 && moved[moved.len() / 2] <= 5, "{moved:?}, {settings:?}");
    }
}

#[test]
fn an_empty_battery_is_named_and_ends_the_service_unless_the_sink_carries_on() {
    let net = Net::mesh(4, 40);
    for carry_on in [false, true] {
        let mut sink = planned(&net, settings(|settings| settings.carry_on = carry_on));
        assert_eq!(sink.spent().count(), 0);
        sink.handle(&battery(7, Some(0)));
        let spent = |first| Request::Spent { first: NodeId(first) };
        assert_eq!(sink.handle(&spent(7)), Response::Spent([NodeId(7)].into_iter().collect()));
        assert_eq!(sink.handle(&spent(8)), Response::Spent(Default::default()));
        if carry_on {
            run(&mut net.clone(), sink.next_rounds(1).unwrap().parents, 1, &[NodeId(7)]);
        } else {
            while sink.poll() {}
            assert_eq!(sink.next_rounds(1).err(), Some(Error::Exhausted));
        }
        // A new battery brings it back.
        sink.handle(&battery(7, Some(500_000)));
        while sink.poll() {}
        run(&mut net.clone(), sink.next_rounds(1).unwrap().parents, 1, &[]);
    }
}

#[test]
fn a_relay_that_cannot_carry_its_load_is_named() {
    let links = vec![link(1, 0, 2, 0), link(2, 1, 1, 9), link(3, 0, 1, 0)];
    let net = Net { batteries: vec![None, Some(30), Some(900), Some(900)], links, ..Net::default() };
    let mut sink = planned(&net, Settings::default());
    assert_eq!(sink.next_rounds(9).unwrap().rounds, 2);
    assert_eq!((sink.spent().collect(), sink.next_rounds(1).err()), (vec![NodeId(1)], Some(Error::Exhausted)));
}

#[test]
fn a_spent_relay_stays_out_while_its_battery_only_falls() {
    let links = vec![link(1, 0, 2, 0), link(2, 1, 1, 9), link(3, 0, 1, 0)];
    let net = Net { batteries: vec![None, Some(8), Some(900), Some(900)], links, ..Net::default() };
    let mut sink = planned(&net, settings(|settings| settings.carry_on = true));
    sink.handle(&battery(1, Some(7)));
    assert_eq!(sink.next_rounds(1).unwrap().parents[1..], [NodeId::NONE, NodeId::NONE, NodeId::SINK]);
}

#[test]
fn a_sink_that_carries_on_serves_every_live_sensor_to_the_last() {
    for mains in [false, true] {
        let mut net = Net::mesh(5, 30);
        (1..=30).for_each(|node| net.batteries[node] = Some(20_000 + 9000 * node as u64));
        let near = net.links.iter().find(|link| link.to == NodeId::SINK).unwrap().from;
        net.batteries[near.index()] = net.batteries[near.index()].filter(|_| !mains);
        let mut sink = planned(&net, settings(|settings| settings.carry_on = true));
        let mut alive = Vec::new();
        while sink.status().round < 100_000 {
            while sink.poll() {}
            let spent: Vec<_> = sink.spent().collect();
            // None is given up while it could pay for much more than a round as a relay.
            assert!(spent.iter().all(|node| net.batteries[node.index()].unwrap() < 5000), "{spent:?}");
            let Ok(tree) = sink.next_rounds(20_000) else { break };
            let spent: Vec<_> = spent.into_iter().filter(|node| tree.parents[node.index()] == NodeId::NONE).collect();
            run(&mut net, tree.parents, tree.rounds, &spent);
            alive.push(tree.parents.iter().filter(|parent| **parent != NodeId::NONE).count());
        }
        assert!(alive[0] == 30 && alive.is_sorted_by(|a, b| a >= b) && alive.last() < Some(&10), "{alive:?}");
        let last = sink.next_rounds(1).map(|tree| tree.parents[near.index()]);
        assert_eq!(last, if mains { Ok(NodeId::SINK) } else { Err(Error::Exhausted) });
    }
}

#[test]
fn a_refused_plan_leaves_a_cancelled_search_cancelled() {
    let mut sink = loaded(&Net::mesh(6, 40), 0, Settings::default());
    sink.handle(&Request::Cancel);
    let before = sink.status();
    let refused = sink.handle(&Request::Plan(settings(|settings| settings.max_depth = Some(1))));
    assert!(matches!(refused, Response::Refused(Error::TooShallow { .. })));
    assert_eq!((sink.poll(), sink.status(), before.plan.unwrap().stop), (false, before, Some(Stop::Limit)));
}

#[test]
fn a_full_sink_gives_a_new_sensor_the_number_of_a_lost_one() {
    let mut sink = planned(&Net::mesh(7, 20), Settings::default());
    let full = Response::Refused(Error::Full { resource: Resource::Nodes, need: 22, capacity: 21 });
    assert_eq!(sink.handle(&Request::AddSensor(Some(9))), full);
    // One that has come back is not lost.
    let back = Request::SetLinks([link(3, 0, 1, 1)].into_iter().collect());
    [Request::LoseNode(NodeId(3)), Request::LoseNode(NodeId(8)), back]
        .iter()
        .for_each(|request| _ = sink.handle(request));
    sink.restore(&snapshot(&sink)).unwrap();
    assert_eq!(sink.handle(&Request::AddSensor(Some(7000))), Response::Added(NodeId(8)));
    assert_eq!(sink.handle(&Request::AddSensor(Some(9))), full);
    sink.handle(&Request::SetLinks([link(8, 0, 700, 1)].into_iter().collect()));
    while sink.poll() {}
    assert_eq!((rounds(&mut sink), sink.next_rounds(1).unwrap().parents[8]), (10, NodeId::SINK));
}

#[test]
fn the_version_2_snapshot_opens_whole() {
    let sample = include_bytes!("samples/snapshot-2.bin");
    let mut net = Net::mesh(8, 9);
    let mut sink = loaded(&net, 0, Settings::default());
    sink.restore(sample).unwrap();
    assert_eq!(snapshot(&sink), sample);

    // It was stored with two sinks, a lost sensor and a spent one, after five rounds.
    net.traffic = sinkplan_core::Traffic::new(2, std::num::NonZeroU16::new(3));
    net.links.retain(|link| link.from.0 > 1);
    net.drains = vec![0, 0, 7, 8];
    [Request::LoseNode(NodeId(9)), battery(8, Some(0))].iter().for_each(|report| apply(&mut net, report));
    let served = sink.serving().unwrap();
    assert_eq!((served.rounds, &served.parents[8..]), (5, &[NodeId::NONE; 2][..]));
    let spends = net.spend(served.parents).0;
    for (battery, spend) in net.batteries.iter_mut().zip(spends) {
        *battery = battery.map(|left| left - 5 * spend as u64);
    }
    let held = Net::of(sink.planner());
    assert_eq!(
        (held.batteries, held.links, held.drains, held.traffic),
        (net.batteries, net.links, net.drains, net.traffic)
    );
    assert_eq!((sink.status().round, sink.spent().collect()), (5, vec![NodeId(8)]));
    assert!(!sink.poll() && sink.next_rounds(1).is_ok());
}

#[test]
fn the_gap_of_an_earlier_search_is_no_excuse_once_a_sensor_has_gone() {
    let links = vec![link(1, 0, 5, 0), link(1, 2, 1, 1), link(2, 0, 5, 0), link(2, 1, 1, 1)];
    let net = Net { links, batteries: vec![None, Some(70), Some(70)], ..Net::default() };
    let lose = |from, to| Request::LoseLink { from: NodeId(from), to: NodeId(to) };
    // While sensor 1 relays for the tree in use, the plan is a round short. Alone, it pays 5 of its 50 for each round.
    for last in [vec![Request::LoseNode(NodeId(2))], vec![lose(2, 0), lose(2, 1)]] {
        for seed in 0..300 {
            let (dice, mut sink) = (&mut Dice::new(seed), planned(&net, Settings::default()));
            sink.handle(&Request::NextRounds(4));
            for report in [battery(1, Some(50)), lose(1, 2)].iter().chain(&last) {
                assert_eq!(sink.handle(report), Response::Done);
                (0..dice.pick(&[0, 1, 3, 30, 100, 300, 1000])).for_each(|_| _ = sink.poll());
            }
            while sink.poll() {}
            assert_eq!(rounds(&mut sink), 10, "{last:?}, seed {seed}");
        }
    }
}

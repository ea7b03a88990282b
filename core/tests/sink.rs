//! The sink's state machine, its frames and its snapshots, with faults at every byte.

mod common;

use common::{Dice, Net, link, snapshot, upload};
use sinkplan_core::sink::{Decoder, Endpoint, Frame, NO_SEQUENCE, PIECE, ROW, Request, Response, Sink, Status};
use sinkplan_core::{Capacity, Error, NodeId, Resource, Settings, Stop};

fn empty_sink() -> Sink<'static> {
    Sink::new(common::planner(Capacity::new(64, 700, 16)))
}

fn loaded(net: &Net) -> Sink<'static> {
    let mut sink = empty_sink();
    upload(net).iter().for_each(|request| assert_eq!(sink.handle(request), Response::Done));
    sink
}

fn small() -> Net {
    Net {
        batteries: vec![None, Some(70), Some(70)],
        links: vec![link(1, 0, 5, 1), link(1, 2, 1, 1), link(2, 0, 5, 1), link(2, 1, 1, 1)],
        ..Net::default()
    }
}

fn exchange(endpoint: &mut Endpoint, sink: &mut Sink, bytes: &[u8]) -> Vec<(u32, Response)> {
    let frames: Vec<Frame> =
        bytes.iter().filter_map(|byte| endpoint.receive(*byte, |request| sink.handle(request))).collect();
    let mut decoder = Decoder::new();
    frames.iter().flat_map(Frame::bytes).filter_map(|byte| decoder.push(*byte)).map(Result::unwrap).collect()
}

fn frame(sequence: u32, request: &Request) -> Vec<u8> {
    Frame::new(sequence, request).unwrap().bytes().to_vec()
}

#[test]
fn an_upload_with_any_piece_missing_or_repeated_never_yields_a_plan() {
    let requests = upload(&Net::random(&mut Dice::new(1), 30, 8, &[3, 5], &[Some(900)]));
    for broken in 1..requests.len() - 1 {
        for copies in [0, 2] {
            let mut sink = loaded(&small());
            let sent = requests
                .iter()
                .enumerate()
                .flat_map(|(at, request)| vec![request; if at == broken { copies } else { 1 }]);
            let last = sent.map(|request| sink.handle(request)).last();
            assert_eq!(
                (last, sink.status().plan),
                (Some(Response::Refused(Error::BrokenUpload)), Err(Error::BrokenUpload))
            );
            assert!(!sink.poll() && sink.next_rounds(1).is_err());
        }
    }
}

#[test]
fn what_is_refused_leaves_the_plan_as_it_was() {
    let mut sink = loaded(&small());
    assert_eq!(sink.handle(&Request::Multipliers { first: NodeId(0) }), Response::Refused(Error::Busy));
    while sink.poll() {}
    let before = snapshot(&sink);
    let refusals = [
        (Request::Begin { nodes: 65, links: 1 }, Error::Full { resource: Resource::Nodes, need: 65, capacity: 64 }),
        (
            Request::Begin { nodes: 2, links: 9000 },
            Error::Full { resource: Resource::Links, need: 9000, capacity: 700 },
        ),
        (
            Request::Batteries([(NodeId(1), Some(0)), (NodeId(3), None)].into_iter().collect()),
            Error::UnknownNode(NodeId(3)),
        ),
        (Request::SetLinks([link(1, 0, 1, 1), link(1, 9, 1, 1)].into_iter().collect()), Error::UnknownNode(NodeId(9))),
        (Request::Tree { index: 2, first: NodeId(0) }, Error::UnknownTree),
        (Request::Serving { first: NodeId(0) }, Error::UnknownTree),
    ];
    for (request, error) in refusals {
        assert_eq!(sink.handle(&request), Response::Refused(error));
        assert_eq!(snapshot(&sink), before);
    }
    let mut too_shallow = Settings::default();
    too_shallow.max_depth = Some(0);
    assert_eq!(sink.handle(&Request::Plan(too_shallow)), Response::Refused(Error::TooShallow { radius: 1 }));
    assert_eq!(sink.status().plan.unwrap().rounds, 20);
}

#[test]
fn the_plan_is_not_called_exhausted_while_the_search_can_still_find_rounds() {
    let mut sink = loaded(&small());
    while sink.poll() {}
    // Too little to relay, as each old tree asks of one of the two, but enough to send straight.
    sink.handle(&Request::Batteries([(NodeId(1), Some(5)), (NodeId(2), Some(5))].into_iter().collect()));
    assert_eq!(sink.next_rounds(1).err(), Some(Error::Busy));
    while sink.poll() {}
    assert_eq!(sink.next_rounds(9).map(|tree| tree.rounds), Ok(1));
    assert_eq!(sink.next_rounds(1).err(), Some(Error::Exhausted));
}

#[test]
fn cancel_keeps_the_best_plan_so_far() {
    let mut sink = loaded(&Net::medium(1));
    (0..100).for_each(|_| assert!(sink.poll()));
    let rounds = sink.status().plan.unwrap().rounds;
    assert_eq!(sink.handle(&Request::Cancel), Response::Done);
    let after = sink.status().plan.unwrap();
    assert_eq!((after.rounds, after.stop, sink.poll()), (rounds, Some(Stop::Limit), false));
}

#[test]
fn a_lost_relay_deepens_the_trees_rather_than_stopping_them() {
    let links = vec![link(1, 0, 1, 1), link(2, 0, 1, 1), link(3, 1, 1, 1), link(3, 4, 1, 1), link(4, 2, 1, 1)];
    let mut sink = loaded(&Net { batteries: vec![Some(100); 5], links, ..Net::default() });
    let mut shallow = Settings::default();
    shallow.max_depth = Some(2);
    assert_eq!(
        [sink.handle(&Request::Plan(shallow)), sink.handle(&Request::LoseNode(NodeId(1)))],
        [Response::Done, Response::Done]
    );
    assert_eq!(sink.next_rounds(1).unwrap().parents, [u16::MAX, u16::MAX, 0, 4, 2].map(NodeId));
}

#[test]
fn a_repeated_or_stale_request_has_no_second_effect() {
    let (mut sink, mut endpoint) = (loaded(&small()), Endpoint::new());
    let (take, hello) = (Request::NextRounds(1), Request::Hello);
    let bytes = [
        frame(0, &take),
        frame(0, &take),
        frame(0, &hello),
        frame(0, &take),
        frame(1, &take),
        frame(0, &take),
        frame(5, &take),
    ];
    let answers: Vec<Response> =
        exchange(&mut endpoint, &mut sink, &bytes.concat()).into_iter().map(|answer| answer.1).collect();
    let (first, second) = (Response::Rounds { first: 0, count: 1 }, Response::Rounds { first: 1, count: 1 });
    let (greeting, stale) = (
        Response::Hello { capacity: Capacity::new(64, 700, 16), sequence: 1 },
        Response::Refused(Error::OutOfSequence),
    );
    assert_eq!(answers, [first.clone(), first.clone(), greeting, first, second, stale.clone(), stale]);
    assert_eq!(sink.status().round, 2);
}

#[test]
fn after_any_cut_flipped_or_oversize_frame_the_next_good_one_works() {
    let bad = frame(0, &Request::NextRounds(7));
    let cut = (0..bad.len() - 1).map(|len| bad[..len].to_vec());
    let flipped = (8..8 * (bad.len() - 1))
        .map(|bit| bad.iter().enumerate().map(|(at, byte)| byte ^ u8::from(at == bit / 8) << (bit % 8)).collect());
    for noise in cut.chain(flipped) {
        let answers =
            exchange(&mut Endpoint::new(), &mut loaded(&small()), &[noise, frame(0, &Request::NextRounds(1))].concat());
        assert_eq!(answers, [(0, Response::Rounds { first: 0, count: 1 })]);
    }
    let answers =
        exchange(&mut Endpoint::new(), &mut empty_sink(), &[vec![7; 1000], frame(0, &Request::Cancel)].concat());
    let oversize = Error::Full { resource: Resource::Bytes, need: 1000, capacity: 256 };
    assert_eq!(answers, [(NO_SEQUENCE, Response::Refused(oversize)), (0, Response::Done)]);
}

#[test]
fn the_widest_messages_fit_a_frame() {
    let (node, sequence) = (NodeId(u16::MAX), u32::MAX);
    let requests = [
        Request::Links {
            first: u32::MAX,
            links: [link(node.0, node.0, u32::MAX, u32::MAX); PIECE].into_iter().collect(),
        },
        Request::Batteries([(node, Some(u64::MAX)); PIECE].into_iter().collect()),
    ];
    let mut decoder = Decoder::new();
    for request in requests {
        assert_eq!(
            frame(sequence, &request).into_iter().find_map(|byte| decoder.push(byte)),
            Some(Ok((sequence, request)))
        );
    }
    let response = Response::Multipliers([u32::MAX; ROW].into_iter().collect());
    assert_eq!(
        Frame::new(sequence, &response).unwrap().bytes().iter().find_map(|byte| decoder.push(*byte)),
        Some(Ok((sequence, response)))
    );
}

#[test]
fn a_snapshot_resumes_at_the_same_round_with_the_same_plan() {
    let mut sink = loaded(&Net::medium(2));
    while sink.poll() {}
    (0..3).for_each(|_| assert!(sink.next_rounds(40).is_ok()));
    let mut restored = empty_sink();
    restored.restore(&[snapshot(&sink), vec![0xFF; 100]].concat()).unwrap();
    assert_eq!((snapshot(&restored), restored.poll()), (snapshot(&sink), false));
    assert!(restored.serving().is_some() && restored.serving() == sink.serving());
    while let Ok(tree) = sink.next_rounds(25) {
        assert_eq!(restored.next_rounds(25), Ok(tree));
    }
    assert_eq!((restored.status().round, restored.next_rounds(1).err()), (sink.status().round, Some(Error::Exhausted)));
}

#[test]
fn a_snapshot_taken_during_a_search_carries_it_on() {
    let mut sink = loaded(&Net::medium(2));
    let (first, mut restored) = (sink.status().plan.unwrap().rounds, empty_sink());
    restored.restore(&snapshot(&sink)).unwrap();
    while restored.poll() {}
    let done = restored.status().plan.unwrap();
    assert!(done.rounds > first && done.rounds * 100 > done.upper_bound * 99);
}

const SNAPSHOT_V1: &[u8] = include_bytes!("samples/snapshot-1.bin");

#[test]
fn the_version_1_sample_opens_whole() {
    let mut sink = empty_sink();
    sink.restore(SNAPSHOT_V1).unwrap();
    let Status { round, nodes, links, plan, .. } = sink.status();
    assert_eq!(
        (round, nodes, links, plan.map(|plan| (plan.rounds, plan.upper_bound, plan.trees))),
        (3, 3, 4, Ok((17, 17, 2)))
    );
    assert_eq!(Net::of(sink.planner()).batteries, [None, Some(52), Some(67)]);
    assert_eq!(snapshot(&sink), SNAPSHOT_V1);
}

#[test]
fn a_damaged_or_too_large_snapshot_is_refused_and_changes_nothing() {
    let mut sink = loaded(&Net::medium(3));
    let before = snapshot(&sink);
    for at in 0..SNAPSHOT_V1.len() {
        assert_eq!(sink.restore(&SNAPSHOT_V1[..at]), Err(Error::Damaged));
        for bit in 0..8 {
            let mut damaged = SNAPSHOT_V1.to_vec();
            damaged[at] ^= 1 << bit;
            assert_eq!(sink.restore(&damaged), Err(Error::Damaged));
        }
    }
    assert_eq!(snapshot(&sink), before);
    let mut tiny = Sink::new(common::planner(Capacity::new(2, 4, 2)));
    assert_eq!(tiny.restore(SNAPSHOT_V1), Err(Error::Full { resource: Resource::Nodes, need: 3, capacity: 2 }));
}

#[test]
fn a_network_that_no_battery_limits_is_served_only_by_a_sink_that_carries_on() {
    let (mut sink, mut carry_on) = (loaded(&small()), Settings::default());
    carry_on.carry_on = true;
    sink.handle(&Request::Batteries([(NodeId(1), None), (NodeId(2), None)].into_iter().collect()));
    let refused = Response::Refused(Error::Unlimited);
    assert_eq!(sink.handle(&Request::plan(Settings::default())), refused);
    for _ in 0..2 {
        assert_eq!(sink.handle(&Request::plan(carry_on)), Response::Done);
        assert_eq!(sink.handle(&Request::plan(Settings::default())), refused);
        assert_eq!(sink.next_rounds(1 << 40).map(|tree| tree.rounds), Ok(1 << 40));
    }
}

#[test]
fn only_a_whole_network_takes_reports_and_only_news_counts_as_a_revision() {
    let (mut sink, requests) = (empty_sink(), upload(&small()));
    let lose = Request::LoseLink { from: NodeId(1), to: NodeId(2) };
    for request in &requests {
        assert_eq!((sink.is_loaded(), sink.snapshot(|_| {})), (false, Err(Error::NoNetwork)));
        assert_eq!(sink.handle(&lose), Response::Refused(Error::NoNetwork));
        sink.handle(request);
    }
    let before = sink.revision();
    let revisions = [&lose, &lose].map(|request| (sink.handle(request), sink.revision() - before));
    assert!(sink.is_loaded() && revisions == [(Response::Done, 1), (Response::Done, 1)]);
}

#[test]
fn links_that_do_not_all_fit_are_all_refused() {
    let mut sink = Sink::new(common::planner(Capacity::new(4, 5, 4)));
    upload(&small()).iter().chain([&Request::AddSensor(None)]).for_each(|request| _ = sink.handle(request));
    let (before, known, new) = (snapshot(&sink), link(1, 0, 9, 9), link(3, 0, 1, 1));
    let full = Error::Full { resource: Resource::Links, need: 6, capacity: 5 };
    assert_eq!(sink.handle(&Request::SetLinks([known, new, link(3, 1, 1, 1)].into())), Response::Refused(full));
    assert_eq!(snapshot(&sink), before);
    // A known link, a repeated one and one from the sink take no room.
    assert_eq!(sink.handle(&Request::SetLinks([known, new, new, link(0, 3, 1, 1)].into())), Response::Done);
    assert_eq!(sink.status().links, 5);
}

#[test]
fn an_upload_takes_no_more_than_it_announced() {
    let nodes = |first, count| Request::Nodes { first: NodeId(first), batteries: (0..count).map(|_| None).collect() };
    let links = |first, count| Request::Links { first, links: (0..count).map(|to| link(2, to, 1, 1)).collect() };
    let cases =
        [vec![nodes(0, 2), nodes(2, 2)], vec![nodes(0, 1), nodes(2, 1)], vec![nodes(0, 3), links(0, 1), links(1, 2)]];
    for pieces in cases {
        let mut sink = empty_sink();
        assert_eq!(sink.handle(&Request::Traffic(Default::default())), Response::Refused(Error::NoNetwork));
        sink.handle(&Request::Begin { nodes: 3, links: 2 });
        let mut answers: Vec<_> = pieces.iter().map(|piece| sink.handle(piece)).collect();
        assert_eq!(answers.pop(), Some(Response::Refused(Error::BrokenUpload)));
        assert!(answers.iter().all(|answer| *answer == Response::Done));
    }
}

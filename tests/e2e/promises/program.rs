//! A program that uses every public item of the two crates as they were in 0.1.0.

use std::time::Duration;

use sinkplan_core::sink::{
    Decoder, Endpoint, Frame, Meters, NO_SEQUENCE, PIECE, PROTOCOL_VERSION, Piece, ROW, Request, Response, Sink,
    Status, next_sequence,
};
use sinkplan_core::{
    Amount, Arena, Battery, Capacity, Energies, Error, Link, Method, Network, NodeId, Plan, Planner, Progress,
    Resource, Scratch, Settings, Stop, Storage, Totals, Tree, Verifier, Violation,
};

const SINK: NodeId = NodeId::SINK;
const A: NodeId = NodeId(1);
const B: NodeId = NodeId(2);
/// With batteries of 70, the two sensors last 20 rounds by taking turns.
const LINKS: [Link; 4] =
    [Link::new(A, SINK, 5, 0), Link::new(A, B, 1, 1), Link::new(B, SINK, 5, 0), Link::new(B, A, 1, 1)];

struct Leak;

impl Arena<'static> for Leak {
    fn take<T: Copy + 'static>(&mut self, len: usize, fill: T) -> &'static mut [T] {
        vec![fill; len].leak()
    }
}

/// A network of the user's own type, with only the methods that the trait had.
struct Own;

impl Energies for Own {
    type Amount = u128;

    fn nodes(&self) -> usize {
        3
    }

    fn capacity(&self, node: NodeId) -> Option<u128> {
        (node != SINK).then_some(70)
    }

    fn links_from(&self, node: NodeId) -> impl Iterator<Item = (NodeId, u128, u128)> {
        LINKS.into_iter().filter(move |link| link.from == node).map(|link| (link.to, link.tx.into(), link.rx.into()))
    }
}

fn check<E: Energies>(network: &E, plan: Plan) -> Result<(Totals, E::Amount, E::Amount), Violation>
where
    E::Amount: Amount,
{
    let (mut scratch, mut labels) = ([Scratch::new(0.into()); 3], [0; 3]);
    let mut verifier = Verifier::new(network, &mut scratch, &mut labels).unwrap();
    let (totals, spent) = (verifier.check(plan.trees())?, verifier.spent(A));
    Ok((totals, spent, verifier.bound(|node| plan.multipliers()[node.index()].into())?))
}

fn build(network: &mut Network) -> Result<(), Error> {
    let battery: Battery = Some(70);
    assert_eq!((network.add_sensor(battery)?, network.add_sensor(None)?), (A, B));
    network.set_battery(B, battery)?;
    LINKS.into_iter().try_for_each(|link| network.add_link(link))?;
    network.remove_link(A, B);
    network.disconnect(B);
    LINKS.into_iter().try_for_each(|link| network.set_link(link))?;
    assert_eq!(
        (network.node_count(), network.links().len(), network.link(A, B), network.battery(B)),
        (3, 4, Some(LINKS[1]), battery)
    );
    Ok(())
}

#[test]
fn the_planner() -> Result<(), Error> {
    let (mut storage, mut capacity) = (Storage::<3, 4, 8, 8>::new(), Capacity::new(3, 4, 8));
    capacity.columns = 8;
    for (mut planner, method) in
        [(Planner::new(&mut storage), Method::Balanced), (Planner::in_arena(capacity, &mut Leak), Method::Lagrangian)]
    {
        build(planner.network_mut())?;
        let full = planner.network_mut().add_sensor(None);
        assert_eq!(
            (planner.capacity(), full),
            (capacity, Err(Error::Full { resource: Resource::Nodes, need: 4, capacity: 3 }))
        );
        let mut settings = Settings::default();
        (settings.method, settings.seed, settings.gap_ppm) = (method, 1, 0);
        (settings.max_depth, settings.max_trees, settings.max_steps) = (Some(2), Some(8), Some(100_000));
        (settings.skip_unreachable, settings.incremental, settings.working_set) = (false, true, true);
        planner.hint_tree(Tree::new(3, &[NodeId::NONE, SINK, SINK]))?;
        planner.hint_multiplier(A, 1)?;
        planner.start(&settings)?;
        while planner.step()?.is_none() {}
        planner.stop();

        let Progress { rounds, upper_bound, trees, generated, steps, work, stop, .. } = planner.progress()?;
        assert!((rounds, upper_bound, trees, stop) == (20, 20, 2, Some(Stop::Optimal)) && generated * steps * work > 0);
        let plan = planner.plan()?;
        let (totals, spent, bound) = check(&Own, plan).unwrap();
        assert_eq!((totals.rounds, totals.depth, spent, bound), (plan.rounds(), 2, 70, plan.upper_bound().into()));
        assert_eq!(check(planner.network(), plan), Ok((totals, spent, bound)));
        assert_eq!(planner.cheapest_tree(&[0, 1, 1], &mut [SINK; 3])?, 20);
        let Tree { rounds, parents, .. } = planner.advance(4)?;
        assert_eq!((rounds, parents.len()), (4, 3));
        planner.forget();
        planner.clear();
        assert_eq!(planner.step(), Err(Error::NotStarted));
    }
    Ok(())
}

#[test]
fn the_sink() -> Result<(), Error> {
    let mut storage = Storage::<3, 4, 8>::default();
    let (mut sink, mut endpoint, mut decoder, mut sequence) =
        (Sink::new(Planner::new(&mut storage)), Endpoint::new(), Decoder::new(), 0);
    let links: Piece<Link, PIECE> = LINKS.into_iter().collect();
    for request in [
        Request::Begin { nodes: 3, links: 4 },
        Request::Nodes { first: SINK, batteries: [None, Some(70), Some(70)].into_iter().collect() },
        Request::Links { first: 0, links },
        Request::Plan(Settings::default()),
    ] {
        let frame = Frame::new(sequence, &request)?;
        let reply =
            frame.bytes().iter().find_map(|byte| endpoint.receive(*byte, |request| sink.handle(request))).unwrap();
        assert_eq!(reply.bytes().iter().find_map(|byte| decoder.push(*byte)), Some(Ok((sequence, Response::Done))));
        sequence = next_sequence(sequence);
    }
    while sink.poll() {}
    assert_eq!(sink.next_rounds(3)?.rounds, 3);
    let mut stored = Vec::new();
    assert_eq!(sink.snapshot(|piece| stored.extend_from_slice(piece))?, stored.len());
    sink.restore(&stored)?;
    let Status { round, nodes, links, cut_off, plan, .. } = sink.status();
    assert_eq!((round, nodes, links, cut_off, plan?.rounds, sink.planner().plan()?.rounds()), (3, 3, 4, 0, 17, 17));
    let Response::Meters(Meters { stack_bytes: 0, ticks: 0, first_plan_ticks: 0, longest_step_ticks: 0, .. }) =
        sink.handle(&Request::Meters)
    else {
        panic!()
    };
    assert_eq!((PROTOCOL_VERSION, NO_SEQUENCE, PIECE, ROW), (1, u32::MAX, 12, 40));
    Ok(())
}

#[test]
fn the_host_library() -> Result<(), sinkplan::Error> {
    use sinkplan::{ErrorKind, Method, Network, Options, Plan, Status};
    let samples = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("samples");
    let network = Network::from_json(&Network::load(samples.join("network-1.json"))?.to_json())?;
    let stored = Plan::load(samples.join("plan-1.json"), &network)?;
    assert!(
        network.link_count() >= network.sensors().len() && network.sensors().all(|sensor| sensor != network.sink())
    );
    for method in [Method::Balanced, Method::Lagrangian, Method::Lp, Method::Knapsack] {
        let mut options = Options::default();
        (options.method, options.seed, options.gap_percent) = (method, 1, Some(0.0));
        (options.max_trees, options.max_depth, options.time_limit) =
            (Some(100), Some(9), Some(Duration::from_secs(600)));
        options.from = Some(stored.clone());
        let plan = sinkplan::plan(&network, &options)?;
        sinkplan::verify(&network, &Plan::from_json(&plan.to_json(), &network)?)?;
        let pairs: Vec<(u64, Vec<(&str, &str)>)> =
            plan.trees().map(|(rounds, parents)| (rounds, parents.collect())).collect();
        assert_eq!(pairs.iter().map(|tree| tree.0).sum::<u64>(), plan.rounds());
        assert!(plan.status() != Status::Limit && plan.upper_bound() >= stored.rounds());
    }
    assert_eq!(Network::from_json("{").map_err(|error| error.kind()).err(), Some(ErrorKind::Input));
    let _: fn() -> std::process::ExitCode = sinkplan::run_command_line;
    Ok(())
}

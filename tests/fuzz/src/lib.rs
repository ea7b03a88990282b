//! What must hold of a sink, whatever it was fed.

use sinkplan_core::sink::Sink;
use sinkplan_core::{NodeId, Storage};

/// Small, so that the fuzzer soon fills it.
pub type Memory = Storage<8, 24, 4>;

/// Lets the sink plan a little, and checks that its plan is one that the batteries can pay for.
pub fn poll_and_check(sink: &mut Sink) {
    (0..200).take_while(|_| sink.poll()).count();
    if sink.status().plan.is_err() {
        return;
    }
    let (network, plan) = (sink.planner().network(), sink.planner().plan().unwrap());
    let mut spent = [0u128; 8];
    for tree in plan.trees() {
        for (node, parent) in (0..).zip(tree.parents).filter(|(_, parent)| **parent != NodeId::NONE) {
            let link = network.link(NodeId(node), *parent).unwrap();
            spent[link.from.index()] += u128::from(tree.rounds) * u128::from(link.tx);
            spent[link.to.index()] += u128::from(tree.rounds) * u128::from(link.rx);
            let path = std::iter::successors(Some(link.to), |node| tree.parents.get(node.index()).copied());
            assert!(path.take(8).any(|node| node == NodeId::SINK));
        }
    }
    assert!((0..).zip(spent).all(|(node, spent)| network.battery(NodeId(node)).is_none_or(|has| spent <= has.into())));
    assert!(plan.rounds() <= plan.upper_bound());
}

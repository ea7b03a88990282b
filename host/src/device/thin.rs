//! Picks the links worth keeping when a device cannot hold them all.

use sinkplan_core::{Link, NodeId};

use crate::Plan;
use crate::network::search;
use crate::solve::scale::Scaled;

/// Keeps `room` links, which must be at least one for each sensor: first a tree of fewest hops,
/// so that every depth limit still works; then those that a plan of the whole network uses most;
/// then each sensor's cheapest under that plan's multipliers, in turn.
pub fn thin(whole: &Scaled, plan: &Plan, room: usize) -> Scaled {
    let links = &whole.links;
    let mut used = vec![0; links.len()];
    for tree in &plan.trees {
        let own = tree.parents.iter().enumerate().filter_map(|(node, parent)| whole.find(node, *parent));
        own.for_each(|link| used[link] += tree.rounds);
    }
    let (nearest, _) =
        search(whole.batteries.len(), 0..whole.sinks(), links.iter().map(|link| (link.from.index(), link.to.index())));
    let price = |link: &Link| {
        let worth = |node: NodeId, cost| u128::from(plan.multipliers[node.index()]) * u128::from(cost);
        (worth(link.from, link.tx) + worth(link.to, link.rx), link.tx)
    };
    let mut order: Vec<usize> = (0..links.len()).collect();
    order.sort_by_key(|link| (links[*link].from, price(&links[*link])));
    let mut rank = vec![0; links.len()];
    for own in order.chunk_by(|a, b| links[*a].from == links[*b].from) {
        own.iter().enumerate().for_each(|(place, link)| rank[*link] = place);
    }
    let essential = |link: &Link| nearest[link.from.index()] == Some(link.to.index());
    order.sort_by_key(|link| (!essential(&links[*link]), u64::MAX - used[*link], rank[*link]));
    order.truncate(room);
    order.sort_unstable();
    Scaled { links: order.into_iter().map(|link| links[link]).collect(), ..whole.clone() }
}

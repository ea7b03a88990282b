//! Time slots for one tree: children before their parents, and no collision at any receiver.

use std::cmp::Reverse;

use sinkplan_core::NodeId;

use crate::Network;
use crate::network::top_down;

/// Each packet's slot, from 1, and its sender, in the order of the slots. `parents` must be a valid tree.
///
/// Slot by slot, it lets send whichever ready sensors fit, the deepest first, since theirs is
/// the longest chain still to come. A receiver hears every node that has a link to it.
pub fn slots(network: &Network, parents: &[NodeId]) -> Vec<(u32, usize)> {
    let (nodes, depths, mut packets) = (parents.len(), top_down(parents).1, network.packets(parents));
    let mut waiting = vec![0; nodes];
    parents[network.sinks..].iter().for_each(|parent| waiting[parent.index()] += 1);
    let mut ready: Vec<usize> = (network.sinks..nodes).filter(|node| waiting[*node] == 0).collect();
    // The last slot in which each node heard anyone, and in which it had a packet to receive.
    let (mut heard, mut receiving, mut sends) = (vec![0; nodes], vec![0; nodes], Vec::new());
    let mut slot = 0;
    while !ready.is_empty() {
        slot += 1;
        ready.sort_by_key(|node| (Reverse(depths[*node]), *node));
        for node in std::mem::take(&mut ready) {
            let (parent, exits) = (parents[node].index(), network.exits(NodeId(node as u16)));
            if heard[parent] != slot && exits.iter().all(|link| receiving[link.to.index()] != slot) {
                sends.push((slot, node));
                receiving[parent] = slot;
                exits.iter().for_each(|link| heard[link.to.index()] = slot);
                packets[node] -= 1;
            }
            if packets[node] > 0 {
                ready.push(node);
                continue;
            }
            waiting[parent] -= 1;
            if waiting[parent] == 0 && parent >= network.sinks {
                ready.push(parent);
            }
        }
    }
    sends.sort_unstable();
    sends
}

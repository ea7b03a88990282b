//! Time slots and channels for a plan's trees, from the core's [`Cells`].

use bumpalo::Bump;
use sinkplan_core::NodeId;
use sinkplan_core::cells::{Cells, Rules};

use crate::Network;
use crate::error::Result;
use crate::solve::Memory;

/// One packet's cell.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    /// From 1.
    pub slot: u32,
    pub sender: usize,
    pub channel: u8,
    /// The slots after this one that the link keeps for retries.
    pub spare: u32,
}

/// Schedules one tree after another, so that each keeps what it can of the last one's cells.
pub struct Scheduler<'a> {
    network: &'a Network,
    rules: Rules,
    cells: Cells<'a>,
}

impl<'a> Scheduler<'a> {
    pub fn new(memory: &'a Bump, network: &'a Network, rules: Rules) -> Result<Self> {
        let cells = Cells::in_arena(network.nodes.len() as u16, network.links.len() as u32, &mut Memory(memory));
        let mut cells = cells.expect("the heap gives all that it is asked for");
        cells.hear(network.links.iter().map(|link| (link.from, link.to)))?;
        Ok(Self { network, rules, cells })
    }

    /// The slots of a round of the next tree, and its packets in the order of their slots.
    pub fn next(&mut self, parents: &[NodeId]) -> Result<(u32, Vec<Cell>)> {
        let slots = self.cells.assign(parents, self.network.traffic(), self.rules)?;
        let mut cells = Vec::new();
        for (sender, packets) in self.network.packets(parents).into_iter().enumerate() {
            let block = self.cells.block(NodeId(sender as u16));
            cells.extend((1..=packets).map(|packet| Cell {
                slot: block.first + packet,
                sender,
                channel: block.channel,
                spare: if packet == packets { block.count - packets } else { 0 },
            }));
        }
        cells.sort_unstable();
        Ok((slots, cells))
    }
}

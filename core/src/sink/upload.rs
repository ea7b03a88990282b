//! The bookkeeping of a network that arrives in pieces.

use crate::{Battery, Error, Link, Network, NodeId};

/// The nodes and links that an upload has announced, and those received.
#[derive(Clone, Copy)]
pub struct Upload {
    nodes: u16,
    links: u32,
    nodes_in: u16,
    links_in: u32,
}

impl Upload {
    pub fn new(nodes: u16, links: u32) -> Self {
        Self { nodes: nodes.max(1), links, nodes_in: 0, links_in: 0 }
    }

    pub fn is_whole(&self) -> bool {
        (self.nodes_in, self.links_in) == (self.nodes, self.links)
    }

    pub fn nodes(&mut self, network: &mut Network, first: NodeId, batteries: &[Battery]) -> Result<(), Error> {
        if first.0 != self.nodes_in || batteries.len() > usize::from(self.nodes - self.nodes_in) {
            return Err(Error::BrokenUpload);
        }
        for &battery in batteries {
            if self.nodes_in == 0 {
                network.set_battery(NodeId::SINK, battery)?;
            } else {
                network.add_sensor(battery)?;
            }
            self.nodes_in += 1;
        }
        Ok(())
    }

    pub fn links(&mut self, network: &mut Network, first: u32, links: &[Link]) -> Result<(), Error> {
        if self.nodes_in != self.nodes || first != self.links_in || links.len() > (self.links - self.links_in) as usize
        {
            return Err(Error::BrokenUpload);
        }
        self.links_in += links.len() as u32;
        links.iter().try_for_each(|link| network.add_link(*link))
    }
}

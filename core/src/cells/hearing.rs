//! Which nodes hear each other, either way.

use crate::{Arena, Error, NodeId, Resource};

/// Each node's neighbours, one list after another.
pub struct Hearing<'a> {
    /// Where each node's list ends.
    ends: &'a mut [u32],
    neighbours: &'a mut [u16],
}

impl<'a> Hearing<'a> {
    pub fn in_arena(nodes: usize, pairs: usize, arena: &mut impl Arena<'a>) -> Self {
        Self { ends: arena.take(nodes, 0), neighbours: arena.take(pairs.saturating_mul(2), 0) }
    }

    pub fn fits(&self, nodes: usize, pairs: usize) -> bool {
        self.ends.len() == nodes && self.neighbours.len() / 2 == pairs
    }

    pub fn of(&self, node: usize) -> &[u16] {
        let start = node.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.neighbours[start as usize..self.ends[node] as usize]
    }

    pub fn set(&mut self, pairs: impl Iterator<Item = (NodeId, NodeId)> + Clone) -> Result<(), Error> {
        let both_ways = pairs.clone().flat_map(|(a, b)| [(a, b), (b, a)]);
        if let Some((unknown, _)) = both_ways.clone().find(|(node, _)| node.index() >= self.ends.len()) {
            return Err(Error::UnknownNode(unknown));
        }
        Error::room(Resource::Links, pairs.count(), self.neighbours.len() / 2)?;

        // A counting sort: each list's start moves on to its end as it is filled.
        self.ends.fill(0);
        both_ways.clone().for_each(|(node, _)| self.ends[node.index()] += 1);
        self.ends.iter_mut().fold(0, |start, count| start + core::mem::replace(count, start));
        for (node, neighbour) in both_ways {
            self.neighbours[self.ends[node.index()] as usize] = neighbour.0;
            self.ends[node.index()] += 1;
        }
        Ok(())
    }
}

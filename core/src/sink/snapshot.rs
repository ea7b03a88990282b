//! The sink's state as bytes, to store and to restore after a reset.
//!
//! `SNKP`, a version byte, the body's length (u32), the body, and a CRC-32 of all before it;
//! the two numbers are little-endian. The body is postcard: a [`Head`], each node's battery and
//! multiplier, each link, and each tree as its rounds and each node's parent.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::crc::crc32;
use super::{Sink, State};
use crate::{Battery, Error, NodeId, Resource, Settings, Stop};

const MAGIC: &[u8; 4] = b"SNKP";
const VERSION: u8 = 1;
const HEADER: usize = 9;

#[derive(Serialize, Deserialize)]
struct Head {
    round: u64,
    settings: Settings,
    /// `None` if a search was under way or due.
    stop: Option<Stop>,
    nodes: u16,
    links: u32,
    trees: u16,
}

impl Sink<'_> {
    /// Passes a snapshot of the network, the plan and the round count to `write`, in small
    /// pieces. Returns its length.
    pub fn snapshot(&self, mut write: impl FnMut(&[u8])) -> Result<usize, Error> {
        self.loaded()?;
        let (mut len, mut crc) = (0, 0);
        self.write_body(&mut |bytes| len += bytes.len())?;
        let mut checked = |bytes: &[u8]| {
            crc = crc32(crc, bytes);
            write(bytes);
        };
        checked(MAGIC);
        checked(&[VERSION]);
        checked(&(len as u32).to_le_bytes());
        self.write_body(&mut checked)?;
        write(&crc.to_le_bytes());
        Ok(HEADER + len + 4)
    }

    fn write_body(&self, write: &mut dyn FnMut(&[u8])) -> Result<(), Error> {
        let (network, plan) = (self.planner.network(), &self.planner.space.books.plan);
        let nodes = network.node_count();
        let head = Head {
            round: self.round,
            settings: self.settings,
            stop: self.planner.progress().ok().and_then(|progress| progress.stop),
            nodes: nodes as u16,
            links: network.links().len() as u32,
            trees: plan.len as u16,
        };
        put(write, &head)?;
        for (node, multiplier) in self.planner.space.books.proof.multipliers[..nodes].iter().enumerate() {
            put(write, &(network.energy(node), multiplier))?;
        }
        network.links().iter().try_for_each(|link| put(write, link))?;
        for tree in (0..plan.len).map(|index| plan.get(index, nodes)) {
            put(write, &tree.rounds)?;
            tree.parents.iter().try_for_each(|parent| put(write, parent))?;
        }
        Ok(())
    }

    /// Resumes from a snapshot, at the same round and with the same plan. A search that was
    /// under way starts again, warm. Bytes after the snapshot's end are ignored.
    ///
    /// A snapshot that fails its checksum, is newer or is too large changes nothing.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<(), Error> {
        let mut body = open(snapshot)?;
        let head: Head = take(&mut body)?;
        Error::room(Resource::Trees, head.trees.into(), self.planner.capacity().trees.into())?;
        self.begin(head.nodes, head.links)?;
        self.read_body(&head, body).inspect_err(|error| self.discard(*error))?;
        (self.round, self.settings) = (head.round, Settings { skip_unreachable: true, ..head.settings });
        self.restart();
        if let (State::Running, Some(stop)) = (self.state, head.stop) {
            self.planner.conclude(stop);
        }
        Ok(())
    }

    fn read_body(&mut self, head: &Head, mut body: &[u8]) -> Result<(), Error> {
        for node in (0..head.nodes).map(NodeId) {
            let (battery, multiplier): (Battery, u32) = take(&mut body)?;
            if node != NodeId::SINK {
                self.planner.network_mut().add_sensor(None)?;
            }
            self.planner.network_mut().set_battery(node, battery)?;
            self.planner.hint_multiplier(node, multiplier)?;
        }
        for _ in 0..head.links {
            self.planner.network_mut().add_link(take(&mut body)?)?;
        }
        for _ in 0..head.trees {
            let parents = self.planner.space.books.plan.push(take(&mut body)?)?;
            for parent in &mut parents[..head.nodes.into()] {
                *parent = take(&mut body)?;
            }
        }
        if body.is_empty() { Ok(()) } else { Err(Error::Damaged) }
    }
}

/// Checks the wrapping and returns the body.
fn open(snapshot: &[u8]) -> Result<&[u8], Error> {
    let (header, rest) = snapshot.split_first_chunk::<HEADER>().ok_or(Error::Damaged)?;
    let [magic @ .., found, a, b, c, d] = *header;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes([a, b, c, d]) as usize).ok_or(Error::Damaged)?;
    if magic != *MAGIC || !rest.starts_with(&crc32(crc32(0, header), body).to_le_bytes()) {
        return Err(Error::Damaged);
    }
    if found == VERSION { Ok(body) } else { Err(Error::Version { found, supported: VERSION }) }
}

fn put(write: &mut dyn FnMut(&[u8]), item: &impl Serialize) -> Result<(), Error> {
    // The largest item, the head, takes at most 57 bytes.
    write(postcard::to_slice(item, &mut [0; 64]).map_err(|_| Error::Damaged)?);
    Ok(())
}

fn take<T: DeserializeOwned>(body: &mut &[u8]) -> Result<T, Error> {
    let (item, rest) = postcard::take_from_bytes(body).map_err(|_| Error::Damaged)?;
    *body = rest;
    Ok(item)
}

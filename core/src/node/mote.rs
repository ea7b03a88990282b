//! The one trait between a stack and the node that it carries.

use super::{Cell, Clock, Frame, Node};
use crate::radio::Address;
use crate::{Battery, Error};

/// A beacon of the stack's own that a scan has brought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Sighting {
    /// Its sender.
    pub from: Address,
    /// The slot of the present slotframe in which it came, by the stack's own count.
    pub came: u16,
    /// The slotframe in which it was sent, by its sender's count.
    pub slotframe: u32,
    /// The slot in that.
    pub slot: u16,
    /// Its sender's [`rank`](Mote::rank).
    pub rank: u8,
}

/// A sensor's [`Node`] or the [`SinkNode`](super::SinkNode), as its stack sees it. The calls are those of a node.
pub trait Mote {
    /// See [`Node::begin_slotframe`]. Only a sink can fail, if its manager does.
    fn begin_slotframe(&mut self, slotframe: u32, battery: Battery) -> Result<Clock, Error>;
    /// See [`Node::next_cell`]. A sink listens on channel offset 0 in every slot for which it has no cell.
    fn next_cell(&mut self, slot: u16) -> Option<Cell>;
    /// See [`Node::frame`].
    fn frame(&mut self) -> Frame;
    /// See [`Node::sent`].
    fn sent(&mut self, acknowledged: bool);
    /// See [`Node::receive`].
    fn receive(&mut self, from: Address, signal: i8, slot: u16, frame: &[u8]) -> Result<(), Error>;

    /// Call it once, before the first slotframe, if the stack can scan when it is told to and only then.
    ///
    /// The stack then never stops: it counts slotframes on its own clock from the start, and goes on when the clock is
    /// [`Clock::Lost`]. A node gives it cells to [scan](super::Action::Scan) in, and none to send in while it has no time.
    /// Both kinds of mote ask for more of the stack's beacons, on two channels.
    fn direct_scanning(&mut self);
    /// What the stack's beacons are to carry as their join metric, which is at most 31. It is 0 on the sink, 1 on a sensor that
    /// has its time from a parent, and else one more than that of the beacon whose time was taken.
    fn rank(&self) -> u8 {
        0
    }
    /// Call it when a scan has brought a beacon, which ends the scan. If it returns true, the stack is to take the beacon's
    /// time, and readings that wait have got the numbers that their rounds have by that. A sink never scans.
    fn found_time(&mut self, _: Sighting) -> bool {
        false
    }
}

impl Mote for Node<'_> {
    fn begin_slotframe(&mut self, slotframe: u32, battery: Battery) -> Result<Clock, Error> {
        Ok(Node::begin_slotframe(self, slotframe, battery))
    }

    fn next_cell(&mut self, slot: u16) -> Option<Cell> {
        Node::next_cell(self, slot)
    }

    fn frame(&mut self) -> Frame {
        Node::frame(self)
    }

    fn sent(&mut self, acknowledged: bool) {
        Node::sent(self, acknowledged);
    }

    fn receive(&mut self, from: Address, signal: i8, slot: u16, frame: &[u8]) -> Result<(), Error> {
        Node::receive(self, from, signal, slot, frame)
    }

    fn direct_scanning(&mut self) {
        self.begin_search();
    }

    fn rank(&self) -> u8 {
        self.time_rank()
    }

    fn found_time(&mut self, sighting: Sighting) -> bool {
        self.take_time(sighting)
    }
}

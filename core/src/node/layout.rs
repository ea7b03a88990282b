//! Where each kind of cell lies in a slotframe.
//!
//! Every eighth slot is a *control* slot, and the others are the manager's dedicated ones. Sixteen control slots hold
//! the shared cells. A sensor's *down* cell, in which it hears its parent, is the control slot that mirrors its block.
//! A child's block lies before its parent's, so its down cell lies after, and an order goes all the way in one slotframe.
//! A sensor's *own* cell follows from its address, so that any neighbour can find it.

use super::power::ADVERTISE_EVERY;
use crate::cells::Block;
use crate::messages::Address;
use crate::radio::Pace;
use crate::{Error, Resource};

pub const STRIDE: u16 = 8;
/// A settled node listens in its own cell in one of so many slotframes, for neighbours that need help. Like
/// the nap it is prime, so that the cell hops over all channels.
const PLEAS_EVERY: u32 = 11;

/// What a stack does in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Action {
    /// Listen, and acknowledge a frame that is for this node.
    Listen,
    /// Send the node's frame to this neighbour, once, and wait for its acknowledgement.
    Send(Address),
    /// Send the node's frame to all.
    Broadcast,
    /// Send a beacon of the stack's own, by which new nodes find its time. Any channel will do, unless the mote
    /// [directs the scanning](super::Mote::direct_scanning). Then the cell's says which of two to use: 0 or 1.
    Advertise,
    /// Listen for such a beacon, on that one of the two channels, for so many whole slots. If one comes,
    /// call [`found_time`](super::Mote::found_time). Only a mote that directs the scanning has such cells.
    Scan(u16),
}

/// A slot in which the radio is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Cell {
    /// The slot in the slotframe, from 0.
    pub slot: u16,
    /// The channel offset.
    pub channel: u8,
    /// What to do.
    pub action: Action,
}

impl Cell {
    /// Whether it is a cell for packets to a parent, and not for the messages that run the network.
    pub fn is_dedicated(&self) -> bool {
        !self.slot.is_multiple_of(STRIDE) && matches!(self.action, Action::Listen | Action::Send(_))
    }
}

/// A slot and a channel offset.
#[derive(Clone, Copy, PartialEq)]
pub struct Spot {
    pub slot: u16,
    pub channel: u8,
}

impl Spot {
    pub fn cell(self, action: Action) -> Cell {
        Cell { slot: self.slot, channel: self.channel, action }
    }
}

#[derive(Clone, Copy)]
pub struct Layout {
    slots: u16,
    channels: u8,
}

impl Layout {
    pub const SHARED: u16 = 16;
    pub const FEWEST_SLOTS: u16 = Self::SHARED * STRIDE;
    /// The slotframes after which a settled node listens in the same cells again.
    pub const SETTLED_CYCLE: u32 = Pace::Quiet.nap() * PLEAS_EVERY;
    /// The control cells in which a settled node listens, in an average slotframe.
    pub const SETTLED_CELLS: f32 = 1.0 / Pace::Quiet.nap() as f32 + 1.0 / PLEAS_EVERY as f32;

    pub fn new(slots: u16, channels: u8) -> Result<Self, Error> {
        Error::room(Resource::Slots, Self::FEWEST_SLOTS.into(), slots.into())?;
        Ok(Self { slots, channels })
    }

    pub fn slots(self) -> u16 {
        self.slots
    }

    fn control_slots(self) -> u16 {
        self.slots.div_ceil(STRIDE)
    }

    pub fn dedicated_slots(self) -> u16 {
        self.slots - self.control_slots()
    }

    /// Whether settled sensors listen in their down cells.
    pub fn has_orders(slotframe: u32) -> bool {
        slotframe.is_multiple_of(Pace::Quiet.nap())
    }

    /// Whether they listen in their own cells.
    pub fn has_pleas(slotframe: u32) -> bool {
        slotframe.is_multiple_of(PLEAS_EVERY)
    }

    /// The slot of the slotframe that a dedicated one is.
    pub fn slot(self, dedicated: u16) -> Option<u16> {
        (dedicated < self.dedicated_slots()).then(|| dedicated + dedicated / (STRIDE - 1) + 1)
    }

    /// The number of the first dedicated slot from `slot` on.
    pub fn dedicated(slot: u16) -> u16 {
        slot - slot.div_ceil(STRIDE)
    }

    fn control(index: u16) -> Spot {
        Spot { slot: STRIDE * index, channel: 0 }
    }

    /// The first shared cell from `slot` on, and from the one with the number `least` on, with its number.
    pub fn shared(self, slot: u16, least: u16) -> Option<(u16, Spot)> {
        let step = self.control_slots() / Self::SHARED;
        let number = slot.div_ceil(STRIDE * step).max(least);
        (number < Self::SHARED).then(|| (number, Self::control(number * step)))
    }

    /// Where a node sends the stack's beacons. It is always the same, so that one who has heard it can listen again.
    pub fn advertisement(self, node: Address) -> Spot {
        let step = self.control_slots() / Self::SHARED;
        // Between the shared cells, if there is room.
        let after = (node.0 / Self::SHARED).checked_rem(step - 1).map_or(0, |after| 1 + after);
        Self::control(node.0 % Self::SHARED * step + after)
    }

    /// Whether a settled node sends one in this slotframe. It never does in one with orders.
    pub fn advertises(node: Address, slotframe: u32) -> bool {
        slotframe % ADVERTISE_EVERY == 1 + u32::from(node.0) % (Pace::Quiet.nap() - 1)
    }

    /// Which of the two channels it goes on. That changes from one turn to the next. Between turns it is as good as
    /// random, so that two nodes which have the same slot do not drown each other every time.
    pub fn beacon_channel(node: Address, slotframe: u32) -> u8 {
        if Self::advertises(node, slotframe) {
            return (slotframe.wrapping_add(slotframe / ADVERTISE_EVERY) % 2) as u8;
        }
        let mix = |bits: u32| (bits ^ bits >> 15).wrapping_mul(0x9E37_79B1);
        (mix(mix(slotframe ^ u32::from(node.0) << 16)) >> 31) as u8
    }

    /// The first cell from `slot` on in which the sink calls: any control slot but a shared one, and one in four of those
    /// if they are all shared.
    pub fn call(self, slot: u16) -> Option<Cell> {
        let step = self.control_slots() / Self::SHARED;
        let is_free = |index: &u16| {
            if step > 1 { !index.is_multiple_of(step) || index / step >= Self::SHARED } else { index % 8 < 2 }
        };
        let index = (slot.div_ceil(STRIDE)..self.control_slots()).find(is_free)?;
        Some(Spot { channel: (index % 2) as u8, ..Self::control(index) }.cell(Action::Advertise))
    }

    /// The down cell of the sensor that sends in a block.
    pub fn down(self, block: Block) -> Spot {
        let first = block.first as u16;
        let index = ((self.dedicated_slots() - 1).saturating_sub(first) / (STRIDE - 1)).max(1);
        self.off_shared(index, u32::from(block.channel) + u32::from(first))
    }

    /// A sensor's own cell. It lies in the last quarter, after the down cells of most parents.
    pub fn own(self, sensor: Address) -> Spot {
        let (last, quarter) = (self.control_slots() - 1, self.control_slots() / 4);
        self.off_shared(last - sensor.0 % quarter, (sensor.0 / quarter).into())
    }

    /// Offset 0 is left to the shared cells.
    fn off_shared(self, index: u16, turn: u32) -> Spot {
        let others = u32::from(self.channels.saturating_sub(1));
        let channel = turn.checked_rem(others).map_or(0, |turn| turn as u8 + 1);
        Spot { channel, ..Self::control(index) }
    }

    /// Whether a down cell that came over the air could be one.
    pub fn is_down(self, spot: Spot) -> bool {
        (1..self.slots).contains(&spot.slot) && spot.slot.is_multiple_of(STRIDE) && spot.channel < self.channels.max(1)
    }
}

//! How a node finds the stack's time, and passes it on, within a budget. `docs/node.md` has the reasons.
//!
//! A node that looks for the time scans for a few slots in each slotframe, at a random place. That would seldom catch
//! a settled neighbour's beacon. So a sink that has no children sends beacons densely, and so does each node for a
//! while after it has found the time: it *calls*.

use core::ops::Range;

use super::layout::{Action, Cell, Layout, STRIDE};
use crate::dice::Dice;
use crate::messages::Address;
use crate::radio::{Pace, SILENCE};

// These times are in slotframes.

/// A node has lost the time after so long without a sign of it. That outlasts a fade, and a repair after it.
pub const CUT_OFF: u32 = 64;
/// When its readings have got nowhere for so long, the sink may be gone. A fade would have ended.
pub const STRANDED: u32 = Pace::Quiet.longest_fade();
/// It scans after no shorter silence than this, since that costs as much as all else that it does.
const SILENT: u32 = 8;
/// For so long it scans four times as much, which brings a whole network back in a few slotframes for each hop.
const EAGER: u32 = 48;
/// A node that has never joined and finds nothing by then is probably beside a settled network. So once, it scans without pause
/// for two beacons of each neighbour on each channel.
const THOROUGH: Range<u32> = EAGER..EAGER + 4 * super::ADVERTISE_EVERY;
/// A call lasts so long, in which an eager neighbour has four chances.
const CALL: u32 = 8;
/// A node with no parent passes a new time on for so long, by when the deepest have joined.
pub const NEW: u32 = 256;

/// It scans in one slot of so many, which draws 38 µA with a CC2420.
const SHARE: u16 = 500;
/// Around a beacon that it expects, it scans for one slot in so many of a slotframe, either way. At a drift of 3 ppm
/// that holds the beacon for three hours.
const MARGIN: u16 = 256;
/// A call has a beacon in every eighth slot for each so many in a slotframe, so that it costs the same in all.
const CALL_SLOTS: u16 = 1000;

/// Contiki-NG's stack refuses a beacon with a higher rank.
const LAST_RANK: u8 = 31;

/// In a cold start, a node scans in about so many slots, and sends so many beacons.
pub const START: (f32, f32) = (100.0, (CALL * (CALL_SLOTS / STRIDE) as u32) as f32);

/// What a search must know of its node.
pub struct Standing {
    /// As [`Sending::stalled`](super::block::Sending::stalled).
    pub stalled: u32,
    /// The silence after which it is an orphan.
    pub patience: u32,
    /// Whether it has no working parent, and whether it listens for help.
    pub is_adrift: bool,
    pub is_awake: bool,
    pub misses_a_child: bool,
    pub is_leaf: bool,
}

#[derive(Clone, Default)]
struct Window {
    slots: Range<u16>,
    channel: u8,
}

pub struct Search {
    /// Whose time it has, once it has any.
    source: Option<Address>,
    /// See [`Mote::rank`](super::Mote::rank).
    rank: u8,
    /// The slotframes since any sign of that time, since a beacon, and since the time was new.
    unsynced: u32,
    found: u32,
    renewed: u32,
    /// Whether its parent has taken a packet since then. Without a sink, nodes would otherwise call each other for ever.
    has_served: bool,
    /// Whether any parent has ever answered.
    has_joined: bool,
    /// The slotframes for which it has been scanning.
    searched: u32,
    /// Where it expects the beacon of its source in this slotframe, and where it tries its luck.
    expected: Window,
    random: Window,
    /// The first slot of this slotframe's call.
    call: Option<u16>,
}

impl Search {
    pub fn new() -> Self {
        let (expected, random) = Default::default();
        let (unsynced, found, renewed) = (u32::MAX, u32::MAX, u32::MAX);
        Self {
            source: None,
            rank: LAST_RANK,
            unsynced,
            found,
            renewed,
            has_served: true,
            has_joined: false,
            searched: 0,
            expected,
            random,
            call: None,
        }
    }

    pub fn rank(&self) -> u8 {
        self.rank
    }

    pub fn is_lost(&self) -> bool {
        self.unsynced > CUT_OFF
    }

    /// Whether it passes the time on though it has no parent.
    pub fn is_new(&self) -> bool {
        self.renewed < NEW
    }

    pub fn acknowledged(&mut self, parent: Address, has_taken: bool) {
        if has_taken && !core::mem::replace(&mut self.has_served, true) && !self.is_new() {
            // Those that waited behind it have lost the time meanwhile.
            self.renewed = 0;
        }
        (self.source, self.rank, self.unsynced, self.has_joined) = (Some(parent), 1, 0, true);
    }

    /// A neighbour has a way to the sink. If the source has missed its turn, that one's beacon is expected in its place.
    pub fn hear_of(&mut self, neighbour: Address) {
        if self.unsynced > super::ADVERTISE_EVERY {
            self.source = Some(neighbour);
        }
    }

    /// Whether to take a beacon that has its own count. Nodes that took any would soon follow each other in a ring,
    /// and drift away together. Those that follow this one have a higher rank.
    pub fn trusts(&self, from: Address, rank: u8) -> bool {
        self.source == Some(from) || (self.searched > 0 && (rank <= self.rank || self.is_lost()))
    }

    /// A beacon has come, which may have had another count.
    pub fn found(&mut self, from: Address, rank: u8, jumped: bool) {
        if jumped || (self.is_lost() && self.has_served) {
            (self.renewed, self.has_served) = (0, false);
        }
        (self.source, self.unsynced, self.found) = (Some(from), 0, 0);
        self.rank = rank.saturating_add(1).min(LAST_RANK);
        (self.expected, self.random, self.call) = (Window::default(), Window::default(), self.call.filter(|_| !jumped));
    }

    /// Call it first in each slotframe.
    pub fn age(&mut self) {
        for count in [&mut self.unsynced, &mut self.found, &mut self.renewed] {
            *count = count.saturating_add(1);
        }
    }

    /// Decides this slotframe's cells.
    pub fn plan(&mut self, slotframe: u32, standing: &Standing, layout: Layout, dice: &mut Dice) {
        let (slots, is_lost) = (layout.slots(), self.is_lost());
        // One whose readings have long got nowhere expects its parent to leave for a new time.
        let is_stranded = standing.stalled.min(self.found) > STRANDED;
        let scans = self.unsynced > if is_stranded { SILENCE } else { standing.patience.max(SILENT) };
        self.searched = if scans { self.searched.saturating_add(1) } else { 0 };
        self.random = if scans { self.try_luck(slots, dice) } else { Window::default() };

        self.expected = Window::default();
        if let Some(source) = self.source.filter(|_| scans || standing.is_adrift) {
            let (slot, channel) = (layout.advertisement(source).slot, Layout::beacon_channel(source, slotframe));
            if Layout::advertises(source, slotframe) {
                let margin = slots / MARGIN;
                self.expected = Window { slots: slot.saturating_sub(margin)..slots.min(slot + 1 + margin), channel };
            } else if standing.is_awake && !is_lost {
                self.expected = Window { slots: slot..slot + 1, channel };
            }
        }

        let calls = self.renewed <= CALL || (standing.misses_a_child && self.renewed < Pace::Quiet.lapse());
        self.call = (calls && !is_lost && !standing.is_leaf).then(|| dice.below(Self::stride(slots).into()) as u16);
    }

    fn try_luck(&self, slots: u16, dice: &mut Dice) -> Window {
        if !self.has_joined && THOROUGH.contains(&self.searched) {
            return Window { slots: 0..slots, channel: (2 * self.searched >= THOROUGH.start + THOROUGH.end).into() };
        }
        // A single slot often cuts a beacon off, so a short slotframe has two now and then.
        let share = if self.searched < EAGER { SHARE / 4 } else { SHARE };
        let width = if dice.below(2 * usize::from(share)) < slots.into() { (slots / share).max(2) } else { 0 };
        let first = dice.below((slots - width).into()) as u16;
        Window { slots: first..first + width, channel: dice.below(2) as u8 }
    }

    fn stride(slots: u16) -> u16 {
        STRIDE * (slots / CALL_SLOTS).max(1)
    }

    /// Its first cell among these slots. The node has one of its own in the slot that follows them.
    pub fn cell(&self, free: Range<u16>, slotframe: u32, layout: Layout) -> Option<Cell> {
        let scan = |window: &Window, end: u16| {
            let slot = window.slots.start.max(free.start);
            let slots = window.slots.end.min(end).checked_sub(slot).filter(|slots| *slots > 0)?;
            Some(Cell { slot, channel: window.channel, action: Action::Scan(slots) })
        };
        let call = self.call.and_then(|first| {
            let stride = Self::stride(layout.slots());
            let number = free.start.saturating_sub(first).div_ceil(stride);
            let slot = number.checked_mul(stride)?.checked_add(first).filter(|slot| *slot < free.end)?;
            Some(Cell { slot, channel: (number % 2) as u8, action: Action::Advertise })
        });
        // A cell of its own may lie where its source's beacon does, so the two take turns.
        let shared = free.end.saturating_add((slotframe % 2) as u16 * u16::from(self.expected.slots.len() == 1));
        [scan(&self.expected, shared), scan(&self.random, free.end), call]
            .into_iter()
            .flatten()
            .min_by_key(|cell| cell.slot)
    }
}

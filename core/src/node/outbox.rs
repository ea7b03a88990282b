//! The messages that wait in a node, and the control cell in which each is tried next.

use heapless::Vec;

use super::frame::Frame;
use super::layout::{Action, Cell, Layout, Spot};
use super::shift::shift_down;
use crate::dice::Dice;
use crate::messages::{Address, Outgoing, Way, last_on_route};
use crate::radio::Pace;

/// After so many attempts in shared cells the neighbour is taken to be settled, and is tried only in its own cell.
const SHARED_TRIES: u8 = 4;
/// A backoff is at most two to this power of shared cells.
const BACKOFF: u8 = 4;

#[derive(Clone, Copy)]
struct Entry {
    way: Way,
    /// For an order: the down cell of the last node on its route.
    down: Option<Spot>,
    len: u8,
    tries: u8,
    /// Whether it has failed in a cell in which its receiver must have been listening.
    missed: bool,
    /// In slotframes.
    age: u8,
}

/// When there is no room, the oldest message is dropped. Whoever needed it asks again.
pub struct Outbox<const ENTRIES: usize, const BYTES: usize> {
    entries: Vec<Entry, ENTRIES, u8>,
    /// The messages, one after another.
    bytes: Vec<u8, BYTES, u16>,
    /// The number of the first shared cell that may be used. It may lie in the next slotframe.
    backoff: u16,
    slotframe: u32,
    /// Whether to try, in this slotframe, the cells that another may want too.
    bold: bool,
    /// The pleas in a row that have failed though this helper must have been listening. Each makes it less bold.
    refusals: u8,
    helper: Way,
}

impl<const ENTRIES: usize, const BYTES: usize> Outbox<ENTRIES, BYTES> {
    pub const fn new() -> Self {
        Self {
            entries: Vec::new(),
            bytes: Vec::new(),
            backoff: 0,
            slotframe: 0,
            bold: false,
            refusals: 0,
            helper: Way::Up,
        }
    }

    /// All nodes begin at once, so each starts from a random shared cell.
    pub fn begin_slotframe(&mut self, slotframe: u32, dice: &mut Dice) {
        self.entries.iter_mut().for_each(|entry| entry.age += 1);
        self.drop_where(|entry, _| u32::from(entry.age) >= Pace::Quiet.life());
        self.backoff = self.backoff.saturating_sub(Layout::SHARED).max(dice.below(Layout::SHARED.into()) as u16);
        (self.slotframe, self.bold) = (slotframe, dice.below(2 << (self.refusals / 2).min(3)) == 0);
    }

    fn message(&self, at: usize) -> &[u8] {
        let start = self.start(at);
        self.bytes.get(start..self.start(at + 1)).unwrap_or_default()
    }

    fn start(&self, at: usize) -> usize {
        self.entries.iter().take(at).map(|entry| usize::from(entry.len)).sum()
    }

    #[inline(never)]
    fn remove(&mut self, at: usize) {
        let (start, len) = (self.start(at), self.message(at).len());
        shift_down(self.bytes.get_mut(start..).unwrap_or_default(), len);
        self.bytes.truncate(self.bytes.len() - len);
        let mut number = 0..;
        self.entries.retain(|_| number.next() != Some(at));
    }

    fn drop_where(&mut self, is_dropped: impl Fn(&Entry, &[u8]) -> bool) {
        for at in (0..self.entries.len()).rev() {
            if self.entries.get(at).is_some_and(|entry| is_dropped(entry, self.message(at))) {
                self.remove(at);
            }
        }
    }

    /// A message replaces a copy of itself, a beacon an earlier beacon, and a plea an earlier plea.
    pub fn push(&mut self, message: &Outgoing, down: Option<Spot>) {
        let (way, bytes) = (message.way(), message.bytes());
        let is_plea = |way, down: Option<Spot>| matches!(way, Way::Shared(_)) && down.is_none();
        self.drop_where(|entry, held| {
            (is_plea(way, down) && is_plea(entry.way, entry.down))
                || (entry.way == way && (way == Way::Broadcast || held.iter().eq(bytes)))
        });
        if is_plea(way, down) && core::mem::replace(&mut self.helper, way) != way {
            self.refusals = 0;
        }
        while self.entries.is_full() || self.bytes.len() + bytes.len() > BYTES {
            self.remove(0);
        }
        let _ = self.entries.push(Entry { way, down, len: bytes.len() as u8, tries: 0, missed: false, age: 0 });
        for byte in bytes {
            let _ = self.bytes.push(*byte);
        }
    }

    /// Whether it is less than half full.
    pub fn has_room(&self) -> bool {
        2 * self.entries.len() < ENTRIES
    }

    /// The messages for the parent, oldest first.
    pub fn upward(&self) -> impl Iterator<Item = &[u8]> {
        self.entries.iter().enumerate().filter(|(_, entry)| entry.way == Way::Up).map(|(at, _)| self.message(at))
    }

    pub fn remove_upward(&mut self, count: u8) {
        for _ in 0..count {
            self.entries.iter().position(|entry| entry.way == Way::Up).into_iter().for_each(|at| self.remove(at));
        }
    }

    /// The first control cell from `slot` on in which a message can go, and which message that is.
    pub fn next(&self, layout: Layout, slot: u16, down_of: &dyn Fn(Address) -> Option<Spot>) -> Option<(Cell, usize)> {
        let shared = layout.shared(slot, self.backoff).map(|(_, spot)| spot);
        // A sensor may have moved its down cell unknown to anyone.
        let may_repeat = self.bold && Layout::has_pleas(self.slotframe);
        let mut best: Option<(Cell, usize)> = None;
        for (at, entry) in self.entries.iter().enumerate() {
            let cell = match entry.way {
                Way::Up => None,
                Way::Broadcast => shared.map(|spot| spot.cell(Action::Broadcast)),
                Way::Shared(to) => {
                    let is_last = last_on_route(self.message(at)) == Some(to);
                    // Others may be trying a cell too. For a child's, that is rare, and `gives_way` sees to it.
                    let is_bold = self.bold || (!entry.missed && self.refusals == 0);
                    let (down, own) = match (down_of(to), entry.down) {
                        (Some(down), _) => (Some(down).filter(|_| !self.gives_way(entry.way)), may_repeat),
                        (None, Some(down)) if is_last => (Some(down).filter(|_| is_bold), may_repeat),
                        (None, _) => (shared.filter(|_| entry.tries < SHARED_TRIES), is_bold),
                    };
                    let own = (own && entry.tries > 0).then(|| layout.own(to));
                    let spot =
                        down.into_iter().chain(own).filter(|spot| spot.slot >= slot).min_by_key(|spot| spot.slot);
                    spot.map(|spot| spot.cell(Action::Send(to)))
                }
            };
            if let Some(cell) = cell.filter(|cell| best.is_none_or(|(first, _)| cell.slot < first.slot)) {
                best = Some((cell, at));
            }
        }
        best
    }

    /// Two neighbours' children may have the same down cell. Their parents would drown each other for as long as
    /// both have orders, so one that keeps failing leaves some slotframes out.
    fn gives_way(&self, way: Way) -> bool {
        let keeps_failing = |entry: &Entry| entry.way == way && entry.missed && entry.tries >= SHARED_TRIES;
        !self.bold && !Layout::has_orders(self.slotframe) && self.entries.iter().any(keeps_failing)
    }

    pub fn frame(&self, at: usize, reading_bytes: u8) -> Frame {
        self.entries
            .get(at)
            .map_or(Frame::default(), |entry| Frame::control(self.message(at), entry.down, reading_bytes))
    }

    pub fn sent(&mut self, at: usize, cell: Cell, acknowledged: bool, layout: Layout, dice: &mut Dice) {
        let Some(entry) = self.entries.get_mut(at) else { return };
        entry.tries = entry.tries.saturating_add(1);
        let has_listened = if entry.down.is_some() { Layout::has_orders } else { Layout::has_pleas };
        let missed = !acknowledged && cell.channel > 0 && has_listened(self.slotframe);
        entry.missed |= missed;
        if entry.down.is_none() && entry.way != Way::Broadcast {
            self.refusals = if acknowledged { 0 } else { self.refusals.saturating_add(missed.into()) };
        }
        let tries = entry.tries;
        if acknowledged || entry.way == Way::Broadcast {
            self.remove(at);
        } else if let Some((number, _)) = layout.shared(cell.slot, 0).filter(|_| cell.channel == 0) {
            self.backoff = number + 1 + dice.below(1 << tries.min(BACKOFF)) as u16;
        }
    }
}

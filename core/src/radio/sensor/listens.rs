//! The blocks in which a sensor listens for its children. No order ends one: it lapses when nothing comes.

use heapless::Vec;

use crate::cells::Block;
use crate::radio::{Address, Duty, LISTENS, SILENCE};

/// A [`Duty`] in less room, and what has come of it.
#[derive(Clone, Copy)]
struct Listen {
    child: Address,
    first: u16,
    count: u16,
    channel: u8,
    from: u32,
    /// The last round in which the child sent, or by which it must have begun.
    due: u32,
    /// Whether the child has sent since its silence was last reported.
    used: bool,
}

impl Listen {
    fn block(&self) -> Block {
        Block { first: self.first.into(), count: self.count.into(), channel: self.channel }
    }
}

#[derive(Default)]
pub struct Listens(Vec<Listen, LISTENS>);

impl Listens {
    pub fn duties(&self) -> impl Iterator<Item = Duty> {
        self.0.iter().map(|listen| Duty { peer: listen.child, block: listen.block(), from: listen.from })
    }

    /// The block in which a child has last sent.
    pub fn block_of(&self, child: Address) -> Option<Block> {
        let used = self.0.iter().filter(|listen| listen.child == child && listen.used);
        used.max_by_key(|listen| listen.due).map(Listen::block)
    }

    /// Drops the blocks that an order has made obsolete. Returns false, and drops none, if it is the order that is.
    pub fn make_way(&mut self, duty: Duty) -> bool {
        let current = !self.0.iter().any(|held| held.block().overlaps(duty.block) && held.from > duty.from);
        if current {
            self.0.retain(|held| !held.block().overlaps(duty.block));
        }
        current
    }

    /// The child may take the order for `life` rounds.
    pub fn add(&mut self, duty: Duty, life: u32) -> bool {
        let Duty { peer: child, block: Block { first, count, channel }, from } = duty;
        let (first, count, due) = (first as u16, count as u16, from.saturating_add(life));
        self.make_way(duty) && self.0.push(Listen { child, first, count, channel, from, due, used: false }).is_ok()
    }

    pub fn hear(&mut self, child: Address, slot: u16, round: u32) {
        for listen in &mut self.0 {
            if listen.child == child && slot.wrapping_sub(listen.first) < listen.count {
                (listen.due, listen.used) = (round, true);
            }
        }
    }

    /// Returns whether any has lapsed.
    pub fn lapse(&mut self, round: u32) -> bool {
        let before = self.0.len();
        self.0.retain(|listen| round.saturating_sub(listen.due) <= 2 * SILENCE);
        self.0.len() < before
    }

    /// A child that has fallen silent in all its blocks. Each is named once.
    pub fn take_silent(&mut self, round: u32) -> Option<Address> {
        let is_silent = |listen: &Listen| round.saturating_sub(listen.due) > SILENCE;
        let has_gone = |child| self.0.iter().all(|listen| listen.child != child || is_silent(listen));
        let at = self.0.iter().position(|listen| listen.used && has_gone(listen.child))?;
        let listen = self.0.get_mut(at)?;
        listen.used = false;
        Some(listen.child)
    }
}

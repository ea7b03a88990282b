//! The blocks in which a sensor listens for its children. No order ends one: it lapses when nothing comes.

use heapless::Vec;

use crate::radio::{Address, Duty, LIFE, LISTENS, SILENCE};

#[derive(Clone, Copy)]
struct Listen {
    duty: Duty,
    /// The last round in which the child sent, or by which it must have begun.
    due: u32,
    /// Whether the child has sent since its silence was last reported.
    used: bool,
}

#[derive(Default)]
pub struct Listens(Vec<Listen, LISTENS>);

impl Listens {
    pub fn duties(&self) -> impl Iterator<Item = Duty> {
        self.0.iter().map(|listen| listen.duty)
    }

    /// Drops the blocks that an order has made obsolete. Returns false, and drops none, if it is the order that is.
    pub fn make_way(&mut self, duty: Duty) -> bool {
        let current = !self.duties().any(|held| held.block.overlaps(duty.block) && held.from > duty.from);
        if current {
            self.0.retain(|held| !held.duty.block.overlaps(duty.block));
        }
        current
    }

    pub fn add(&mut self, duty: Duty) -> bool {
        self.make_way(duty) && self.0.push(Listen { duty, due: duty.from.saturating_add(LIFE), used: false }).is_ok()
    }

    pub fn hear(&mut self, child: Address, slot: u32, round: u32) {
        for listen in &mut self.0 {
            let Duty { peer, block, .. } = listen.duty;
            if peer == child && (block.first..block.end()).contains(&slot) {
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
        let has_gone = |child| self.0.iter().all(|listen| listen.duty.peer != child || is_silent(listen));
        let at = self.0.iter().position(|listen| listen.used && has_gone(listen.duty.peer))?;
        let listen = self.0.get_mut(at)?;
        listen.used = false;
        Some(listen.duty.peer)
    }
}

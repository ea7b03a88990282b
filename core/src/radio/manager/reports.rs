//! Learns the nodes, their links and their state from what the sink hears.

use super::member::Member;
use super::progress::{Post, Progress};
use super::{Manager, SINK};
use crate::air::{Report, Trouble};
use crate::radio::{Address, LIFE, PERIOD, SILENCE};

/// A report that is more rounds old than this is dropped.
const STALE: u32 = 64;
/// A node with no sign of life for this many rounds is taken for dead, and may lose its row.
const GONE: u32 = 3 * PERIOD;
/// What it adds to a link's loss that its sender was orphaned. It takes two such faults to leave the plan.
const FAULT: u8 = 20;

impl Manager<'_> {
    fn row_of(&self, address: Address) -> Option<u16> {
        self.addresses().position(|known| known == address).map(|node| node as u16)
    }

    /// A node's row, which is made if there is room.
    fn enrol(&mut self, address: Address) -> Option<u16> {
        if let Some(node) = self.row_of(address) {
            return Some(node);
        }
        let node = if self.len < self.room {
            self.len += 1;
            self.len as u16 - 1
        } else {
            self.evict()?
        };
        // An earlier row of the same node may have been given orders, but none that is still alive.
        *self.at_mut(node) =
            Member { address, heard: self.now(), progress: Progress::Unknown { until: self.since }, ..Member::EMPTY };
        self.at_mut(node).account.drain = self.setup.drain;
        Some(node)
    }

    fn evict(&mut self) -> Option<u16> {
        let is_gone = |member: &Member| !member.present && self.age(member.heard.max(member.addressed)) > GONE;
        let gone = self.sensors().find(|node| is_gone(self.at(*node)));
        self.overview.full = gone.is_none();
        let gone = gone?;
        for member in &mut self.members[..self.len] {
            member.neighbours.retain(|link| link.node != gone);
            member.replaced.retain(|post| post.parent != gone);
            member.held.take_if(|post| post.parent == gone);
            if let Some(order) = member.progress.pending().filter(|order| order.post.parent == gone) {
                let until = member.progress.conclusive(LIFE);
                member.progress = if order.moves { Progress::Unknown { until } } else { Progress::Settled };
            }
        }
        Some(gone)
    }

    /// The dB by which a signal falls short of a good one.
    fn shortfall(&self, signal: i8) -> u8 {
        self.setup.good_dbm.saturating_sub(signal).max(0) as u8
    }

    pub(super) fn hear(&mut self, from: Address, signal: i8) {
        let Some(node) = self.enrol(from).filter(|node| *node != SINK) else { return };
        let (now, short, member) = (self.now(), self.shortfall(signal), self.at_mut(node));
        member.heard = now;
        member.present |= member.held.is_some_and(|post| post.parent == SINK);
        if member.link(SINK).is_none() {
            member.meet(SINK, short, false);
        }
    }

    pub(super) fn take_report(&mut self, report: &Report) {
        let timely = report.round <= self.now() && self.age(report.round) <= STALE;
        let Some(node) = timely.then(|| self.enrol(report.head.sensor)).flatten().filter(|node| *node != SINK) else {
            return;
        };
        if self.at(node).reported >= Some(report.round) {
            return;
        }
        let now = self.now();
        self.at_mut(node).heard = now;
        for &(address, signal) in &report.neighbours {
            let Some(other) = self.enrol(address).filter(|other| *other != node) else { continue };
            let short = self.shortfall(signal);
            self.at_mut(node).meet(other, short, true);
            if self.at(other).link(node).is_none() {
                self.at_mut(other).meet(node, short, false);
            }
        }
        self.take_post(node, report);
        self.take_battery(node, report.battery, report.round);
        if let Some(child) = report.silent.and_then(|child| self.row_of(child)) {
            self.suspect(child, node, report.round);
        }
    }

    fn take_post(&mut self, node: u16, report: &Report) {
        let held = report.sends.and_then(|duty| Some(Post { parent: self.enrol(duty.peer)?, block: duty.block }));
        self.inherited |= report.sends.is_some_and(|duty| duty.from.saturating_add(LIFE) <= self.since);
        self.feed.stale |= !self.at(node).present;
        let (orphaned, most) = (report.head.trouble == Trouble::Orphaned, u32::from(self.setup.slots / 8));
        let member = self.at_mut(node);
        let confirmed = member
            .progress
            .pending()
            .is_some_and(|pending| report.sends.is_some_and(|duty| duty.from >= pending.first));
        if confirmed || report.round >= member.progress.conclusive(LIFE) {
            member.progress = Progress::Settled;
            member.replaced.clear();
        }
        let newly_orphaned = orphaned && !member.orphaned;
        (member.held, member.orphaned) = (held.filter(|post| post.parent != node), orphaned);
        (member.reported, member.present) = (Some(report.round), true);
        if member.parent().is_some() {
            member.strikes = 0;
        }
        let Some(Post { parent, block }) = member.held else { return };
        if report.head.trouble == Trouble::Cramped && member.progress.pending().is_none() {
            member.relief = (most.min(2 * block.count), report.round.saturating_add(PERIOD / 2));
        }
        if member.link(parent).is_none() {
            member.meet(parent, 0, true);
        }
        match report.loss {
            _ if newly_orphaned => member.judge(parent, |loss| loss + FAULT),
            Some(seen) if !orphaned => member.judge(parent, |loss| loss.midpoint(seen)),
            _ => {}
        }
    }

    /// Takes a child for dead that had been silent for a while by `round`, unless it may have moved.
    fn suspect(&mut self, child: u16, parent: u16, round: u32) {
        let member = self.at(child);
        let outdated = member.progress.pending().is_some() || member.reported >= Some(round.saturating_sub(SILENCE));
        if member.parent() == Some(parent) && !outdated {
            self.give_up(child);
        }
    }

    /// Until it reports again. Its cells stay its own.
    pub(super) fn give_up(&mut self, node: u16) {
        self.at_mut(node).present = false;
        self.feed.stale = true;
        self.repaired = self.now();
    }

    pub(super) fn notice_silence(&mut self) {
        for node in self.sensors() {
            let member = self.at(node);
            if member.present && self.age(member.heard) > GONE {
                self.give_up(node);
            } else if self.age(member.heard) > SILENCE {
                self.suspect(node, SINK, self.now());
            }
        }
    }
}

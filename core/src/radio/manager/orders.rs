//! Decides each round's few orders, the most urgent first.

use super::links::{Evidence, Neighbour};
use super::paths::Path;
use super::progress::{Pending, Progress, Uplink};
use super::{Manager, REST, SINK};
use crate::messages::{Downlink, Message, Order};
use crate::radio::{Address, Outgoing, Pace, SPREAD, Way};
use crate::{Error, NONE, NodeId};

/// An order is sent this many times before its link is blamed.
const COPIES: u8 = 3;
/// The link is then taken to need so many percent of its attempts. The fault may lie further up, so it is not given up.
const BLAME: u32 = 200;
/// A sensor that is cut off is taken for dead after so many repairs that it has not answered.
const STRIKES: u8 = 3;
/// The rounds in which a repair should have been confirmed.
const LULL: u32 = 4;
/// The hundredths of an attempt that a move must save, unless it is the plan's.
const WORTH: u32 = 25;

/// The most orders on their way to the nodes of one branch, unless they are urgent.
const UNDER_WAY: usize = 3;

/// What came of looking at one sensor.
enum Step {
    Nothing,
    /// It needs a new parent, and must wait for it.
    Waits,
    /// No cells were found for it.
    NoRoom,
    Sent,
}

impl Manager<'_> {
    pub(super) fn give_orders(&mut self) {
        self.members[..self.len].iter_mut().for_each(|member| member.unsent = false);
        // An earlier manager may have given orders in the round in which this one began.
        if self.now().saturating_add(self.pace().life()) < self.since {
            return;
        }
        let moves = |node| self.at(node).progress.pending().is_some_and(|order| order.moves);
        let moving = self.sensors().any(|node| self.at(node).present && moves(node));
        self.unchanged = if moving { 0 } else { self.unchanged.saturating_add(1) };
        self.overview.crowded = false;

        // Each hop of an order takes a shared cell, which others want too.
        let most = (self.setup.shared / 4).max(1);
        let mut left = most;
        let duties: [fn(&mut Self, u16) -> Step; 8] = [
            Self::grow,
            Self::repeat,
            Self::repair,
            Self::advance,
            Self::ask,
            Self::improve,
            Self::trim,
            Self::retreat,
        ];
        for duty in duties {
            let mut tries = most;
            for node in self.dice.tour(1..self.len).map(|node| node as u16) {
                if left == 0 || tries == 0 || !self.at(node).present || self.at(node).addressed == self.now() {
                    continue;
                }
                match duty(self, node) {
                    Step::Nothing => {}
                    Step::Waits => self.unchanged = 0,
                    Step::NoRoom => tries -= 1,
                    Step::Sent => left -= 1,
                }
            }
        }
    }

    /// More cells for a sensor whose readings would pile up.
    fn grow(&mut self, node: u16) -> Step {
        let member = self.at(node);
        let short = member.held.is_some_and(|uplink| uplink.block().count < self.cells(node, uplink.parent).0);
        // It never waits for its branch to clear, since the confirmations that would clear it need those cells.
        let way = short.then(|| self.settled_way(node)).flatten();
        way.map_or(Step::Nothing, |(parent, path)| self.order(node, parent, path.hops, None))
    }

    /// Just the cells that it needs, once the tree is at rest.
    fn trim(&mut self, node: u16) -> Step {
        let at_rest = self.unchanged >= REST && !self.is_learning();
        let odd = self.at(node).held.is_some_and(|uplink| self.is_ill_fitted(node, uplink));
        if at_rest && odd { self.replace_cells(node, None) } else { Step::Nothing }
    }

    /// Cells before those of the parent, so that its readings do not wait a round there.
    fn advance(&mut self, node: u16) -> Step {
        let late = self.at(node).held.is_some_and(|uplink| uplink.block().end() > self.deadline(uplink.parent));
        let step = if late { self.replace_cells(node, Some(0)) } else { Step::Nothing };
        if let Step::NoRoom = step {
            self.squeezed = Some(self.now());
        }
        step
    }

    /// Later cells for a relay whose branch has moved up, if a sensor has just found no room before its parent.
    fn retreat(&mut self, node: u16) -> Step {
        let (member, called_for) = (self.at(node), self.squeezed == Some(self.now()) && self.unchanged >= REST);
        let (Some((parent, block)), true) =
            (member.held.map(|uplink| (uplink.parent, uplink.block())), called_for && member.readings > 1)
        else {
            return Step::Nothing;
        };
        let Some(path) = self.path(node) else { return Step::Nothing };
        let room = self.band(path.hops).min(self.deadline(parent).saturating_sub(block.count));
        if block.end() < room { self.replace_cells(node, Some(block.end())) } else { Step::Nothing }
    }

    /// Other cells with the same parent, once the branch is clear.
    fn replace_cells(&mut self, node: u16, in_order_from: Option<u32>) -> Step {
        let way = self.settled_way(node).filter(|(parent, _)| self.is_clear(node, *parent));
        way.map_or(Step::Nothing, |(parent, path)| self.order(node, parent, path.hops, in_order_from))
    }

    /// An order that keeps the parent can close no loop, so its path need not be firm.
    fn settled_way(&self, node: u16) -> Option<(u16, Path)> {
        let member = self.at(node);
        let parent = member.parent().filter(|_| matches!(member.progress, Progress::Settled))?;
        Some((parent, self.path_through(node, parent)?))
    }

    /// The same order again, if its confirmation is overdue.
    fn repeat(&mut self, node: u16) -> Step {
        let Progress::Sent { order: pending, copies } = self.at(node).progress else { return Step::Nothing };
        let path = self.path_through(node, pending.uplink.parent);
        // The way down takes shared cells, and the way up may wait a round where cells are not yet in order.
        let wait = |path: Path| 1 + path.hops as u32 / 4 + u32::from(copies) + 2 * self.pace().nap();
        if path.is_some_and(|path| self.age(pending.last) < wait(path)) {
            return Step::Nothing;
        }
        if path.is_some() && copies < COPIES {
            return self.send(node, pending, copies + 1);
        }
        let (cut_off, member) = (self.path(node).is_none(), self.at_mut(node));
        member.progress = Progress::Unanswered(pending);
        member.unanswered = member.unanswered.saturating_add(1);
        if path.is_some() && (cut_off || member.parent() != Some(pending.uplink.parent)) {
            member.strikes = member.strikes.saturating_add(cut_off.into());
            if member.strikes >= STRIKES {
                self.give_up(node);
            }
            self.judge(node, pending.uplink.parent, |link| link.blame(BLAME));
        }
        Step::Nothing
    }

    /// A parent for a sensor that is new or cut off. Of a branch that is cut off only the top moves, if it can.
    fn repair(&mut self, node: u16) -> Step {
        let member = self.at(node);
        let top = self.chain(node).take_while(|above| self.at(*above).present).last().unwrap_or(node);
        let waiting = |node| matches!(self.at(node).progress, Progress::Sent { .. });
        // While it is learning, a parent that seems dead may only not have reported yet.
        let trusted = member.parent().is_some() && self.is_learning();
        if top == SINK || trusted || self.chain(node).any(waiting) {
            return Step::Nothing;
        }
        let Some((parent, path)) = self.best_parent(node) else { return Step::Nothing };
        let poor = member.links.is_poor(parent);
        let top_will_do =
            top != node && self.best_parent(top).is_some_and(|(best, _)| poor || !self.at(top).links.is_poor(best));
        // A poor link is taken only when no better parent is about to be back.
        if top_will_do || (poor && self.age(self.repaired) < LULL) {
            return Step::Nothing;
        }
        // New sensors have lost nothing yet. Too many at once would crowd each other's orders out.
        if !path.firm || (member.parent().is_none() && !self.has_fewer_orders(2 * UNDER_WAY, node, parent)) {
            return Step::Waits;
        }
        if !poor {
            self.repaired = self.now();
        }
        self.reserve(node, parent);
        self.order(node, parent, path.hops, None)
    }

    /// Asks a sensor for a report, if it is overdue or would settle a doubt.
    fn ask(&mut self, node: u16) -> Step {
        let member = self.at(node);
        let overdue = member.reported.is_some_and(|round| self.age(round) > self.pace().period() + SPREAD);
        let wanted = match member.progress {
            Progress::Unknown { until } => overdue || self.age(until) > 2 * SPREAD,
            Progress::Settled => overdue,
            Progress::Sent { .. } => false,
            Progress::Unanswered(_) => self.now() >= member.progress.conclusive(self.pace().life()),
        };
        let parent =
            member.parent().filter(|_| wanted && self.age(member.addressed) >= REST && self.path(node).is_some());
        if parent.is_none_or(|parent| !self.is_clear(node, parent)) {
            return Step::Nothing;
        }
        self.at_mut(node).unanswered = self.at(node).unanswered.saturating_add(1);
        self.address(node)
    }

    /// The plan's parent, once all above that have theirs and have the cells. Without one, a much better path.
    fn improve(&mut self, node: u16) -> Step {
        let member = self.at(node);
        let free = member.progress.pending().is_none() && !self.is_learning();
        let (Some(held), Some(now)) = (member.parent().filter(|_| free), self.path(node)) else { return Step::Nothing };
        let better = || self.best_parent(node).filter(|(_, path)| path.attempts + WORTH <= now.attempts);
        // Looking for a better path is most of a round's work, so the sensors take turns.
        let its_turn = self.now().wrapping_add(node.into()).is_multiple_of(REST);
        let has_proved_poor = |link: Neighbour| link.is_poor() && link.evidence != Evidence::Signal;
        let restless = its_turn && (self.setup.fixed || member.links.to(held).is_some_and(has_proved_poor));
        let wanted = self.planned_parent(node).or_else(|| restless.then(better).flatten().map(|(parent, _)| parent));
        // A plan that is about to be replaced moves nobody.
        let is_due = !(self.feed.stale && self.planned_parent(node).is_some());
        let Some(parent) = wanted.filter(|parent| is_due && *parent != held) else { return Step::Nothing };

        let Some(path) = self.path_through(node, parent).filter(|_| self.has_room(parent, node)) else {
            return Step::Nothing;
        };
        let in_place =
            |above| self.planned_parent(above).is_none_or(|planned| Some(planned) == self.at(above).parent());
        if !self.chain(parent).all(in_place) {
            return Step::Nothing;
        }
        if !(path.firm && self.is_clear(node, parent) && self.reserve(node, parent)) {
            return Step::Waits;
        }
        self.order(node, parent, path.hops, None)
    }

    /// Whether a message that can wait should go to a node now. Nodes pass on few in a round and let the rest expire, so
    /// a branch is given no more than it can carry, and a node that does not answer is tried ever more rarely.
    fn is_clear(&self, node: u16, parent: u16) -> bool {
        let (nap, member) = (self.pace().nap(), self.at(node));
        let has_rested = self.age(member.addressed) >= 4 * nap * ((1 << member.unanswered.min(8)) - 1);
        has_rested && self.has_fewer_orders(UNDER_WAY, node, parent)
    }

    /// Whether fewer than so many are under way in the branch. Sensors that are always awake can take any number.
    fn has_fewer_orders(&self, most: usize, node: u16, parent: u16) -> bool {
        let member = self.at(node);
        let top = |node, parent| self.chain(parent).take_while(|above| *above != SINK).last().unwrap_or(node);
        let under_way = self.sensors().filter_map(|other| match self.at(other).progress {
            Progress::Sent { order, .. } => Some((other, order.uplink.parent)),
            _ => None,
        });
        // An order that passes through the node may want its down cell at the same time.
        let weight = |(other, last_relay)| match top(other, last_relay) == top(node, parent) {
            true if member.parent() != Some(parent) && self.chain(last_relay).any(|relay| relay == node) => UNDER_WAY,
            in_branch => in_branch.into(),
        };
        self.pace() == Pace::Awake || under_way.map(weight).sum::<usize>() < most
    }

    /// With `in_order_from`, it takes only cells from that slot on that come before the parent's.
    fn order(&mut self, node: u16, parent: u16, hops: usize, in_order_from: Option<u32>) -> Step {
        let in_order = in_order_from.is_some();
        let Some(block) = self.place(node, parent, hops, in_order).filter(|block| Some(block.first) >= in_order_from)
        else {
            self.overview.crowded |= !in_order;
            return Step::NoRoom;
        };
        let moves = self.at(node).parent() != Some(parent);
        if moves {
            self.unchanged = 0;
            // A sensor that the plan does not know yet.
            self.feed.stale |= self.at(node).wanted == NONE;
        }
        let (first, member) = (self.now().saturating_add(1), self.at_mut(node));
        if member.replaced.is_full() {
            member.replaced.remove(0);
        }
        member.replaced.extend(member.progress.pending().map(|pending| pending.uplink));
        let moves = moves || !member.progress.is_firm();
        self.send(node, Pending { uplink: Uplink::new(parent, block), first, last: first, moves }, 1)
    }

    fn send(&mut self, node: u16, pending: Pending, copies: u8) -> Step {
        let (last, member) = (self.now().saturating_add(1), self.at_mut(node));
        member.progress = Progress::Sent { order: Pending { last, ..pending }, copies };
        self.address(node)
    }

    fn address(&mut self, node: u16) -> Step {
        let (now, member) = (self.now(), self.at_mut(node));
        (member.addressed, member.unsent) = (now, true);
        Step::Sent
    }

    /// What was decided for a sensor in this round, as a message.
    pub(super) fn order_for(&self, node: u16) -> Option<Outgoing> {
        let (member, from) = (self.at(node), self.now().saturating_add(1));
        let uplink = member.progress.pending().filter(|pending| pending.last == from).map(|pending| pending.uplink);
        self.write_order(node, uplink)
    }

    /// The order that carries a downlink, over the sensor's confirmed path.
    pub(super) fn carry_down(&self, downlink: &Downlink) -> Result<Outgoing, Error> {
        let node = self.row_of_known(downlink.to)?;
        let order = self.write_order(node, None).ok_or(Error::Unreachable { first: NodeId(node), count: 1 })?;
        order.followed_by(downlink.trailer())
    }

    fn write_order(&self, node: u16, uplink: Option<Uplink>) -> Option<Outgoing> {
        let (parent, from) =
            (uplink.map(|uplink| uplink.parent).or(self.at(node).parent())?, self.now().saturating_add(1));
        self.path_through(node, parent)?;
        let upward = core::iter::once(node).chain(self.chain(parent));
        let mut route: heapless::Vec<Address, _> = upward.map(|node| self.at(node).address).collect();
        route.reverse();
        let way = Way::Shared(*route.get(1)?);
        <Message>::Order(Order { from, block: uplink.map(|uplink| uplink.block()), route }).send(way)
    }
}

//! What the manager knows of one node.

use heapless::Vec;

use super::progress::{Post, Progress};
use crate::Battery;
use crate::network::NONE;
use crate::radio::{Address, NEIGHBOURS};

/// No link is taken to lose more percent than this, so that the last one left is still tried.
const WORST: u8 = 90;
/// A link that loses more percent than this is used only for want of a better.
pub const POOR: u8 = 25;

#[derive(Clone, Copy)]
pub struct Neighbour {
    pub node: u16,
    /// The percent of attempts that its signal suggests would fail.
    guess: u8,
    /// The same from experience, once there is any.
    seen: Option<u8>,
}

impl Neighbour {
    pub fn loss(self) -> u8 {
        self.seen.unwrap_or(self.guess).min(WORST)
    }

    pub fn is_poor(self) -> bool {
        self.loss() > POOR
    }

    /// The attempts that a packet takes, in hundredths.
    pub fn attempts(self) -> u32 {
        10_000 / u32::from(100 - self.loss())
    }
}

/// What a battery holds, by the reports and by the reckoning between them.
#[derive(Clone, Copy)]
pub struct Account {
    pub left: Battery,
    /// What it spends in a round besides its packets, and with them.
    pub drain: u32,
    pub spend: u32,
    /// How much too high the reckoning has been, over how many rounds.
    pub slip: i64,
    pub rounds: u32,
}

/// One row of a [`Manager`](super::Manager)'s table. It needs one for each node, the sink included.
#[derive(Clone)]
pub struct Member {
    pub(super) address: Address,
    pub(super) neighbours: Vec<Neighbour, NEIGHBOURS>,
    pub(super) account: Account,

    /// The round of its newest report.
    pub(super) reported: Option<u32>,
    /// The last round in which there was a sign of it: for a child of the sink, a frame.
    pub(super) heard: u32,
    /// False until it reports, and once it is taken for dead.
    pub(super) present: bool,
    pub(super) held: Option<Post>,
    pub(super) orphaned: bool,

    pub(super) progress: Progress,
    /// The last few orders that the pending one has replaced. It may have taken one, and its confirmation been lost.
    pub(super) replaced: Vec<Post, 3>,
    /// The round in which it was last sent something, and whether that is still to be handed to the stack.
    pub(super) addressed: u32,
    pub(super) unsent: bool,
    /// The repairs in a row that it has not answered.
    pub(super) strikes: u8,

    /// Its parent in the plan.
    pub(super) wanted: u16,
    /// The readings that pass through it, and those that its cells must be ready for.
    pub(super) readings: u16,
    pub(super) need: u16,
    /// The cells that it gets at least, and until which round, because it has said that it is cramped.
    pub(super) relief: (u32, u32),
    /// Scratch: its hops from a link that is being placed.
    pub(super) distance: u8,
}

impl Member {
    /// A row to fill a table with.
    pub const EMPTY: Self = Self {
        address: Address(0),
        neighbours: Vec::new(),
        account: Account { left: None, drain: 0, spend: 0, slip: 0, rounds: 0 },
        reported: None,
        heard: 0,
        present: false,
        held: None,
        orphaned: false,
        progress: Progress::Unknown { until: 0 },
        replaced: Vec::new(),
        addressed: 0,
        unsent: false,
        strikes: 0,
        wanted: NONE,
        readings: 0,
        need: 0,
        relief: (0, 0),
        distance: 0,
    };

    /// The parent that its readings are known to get to.
    pub(super) fn parent(&self) -> Option<u16> {
        self.held.filter(|_| self.present && !self.orphaned).map(|post| post.parent)
    }

    /// The cells that it may be sending in, the newest last.
    pub(super) fn posts(&self) -> impl Iterator<Item = Post> {
        self.held
            .into_iter()
            .chain(self.replaced.iter().copied())
            .chain(self.progress.pending().map(|pending| pending.post))
    }

    pub(super) fn link(&self, to: u16) -> Option<Neighbour> {
        self.neighbours.iter().copied().find(|link| link.node == to)
    }

    pub(super) fn is_poor(&self, to: u16) -> bool {
        self.link(to).is_some_and(Neighbour::is_poor)
    }

    /// Notes a neighbour whose signal is so many dB short of good. If there is no room, and `evict`, the
    /// one that has gone longest without such a note makes way.
    pub(super) fn meet(&mut self, node: u16, short: u8, evict: bool) {
        let short = short.min(5);
        let mut link = Neighbour { node, guess: 3 * short * short + short, seen: None };
        if let Some(at) = self.neighbours.iter().position(|link| link.node == node) {
            link.seen = self.neighbours.remove(at).seen;
        } else if self.neighbours.is_full() && evict {
            let in_use = |node| self.posts().any(|post| post.parent == node);
            let oldest = self.neighbours.iter().position(|link| !in_use(link.node));
            self.neighbours.remove(oldest.unwrap_or(0));
        }
        let _ = self.neighbours.push(link);
    }

    /// Changes what a link is taken to lose.
    pub(super) fn judge(&mut self, to: u16, loss: impl FnOnce(u8) -> u8) {
        if let Some(link) = self.neighbours.iter_mut().find(|link| link.node == to) {
            link.seen = Some(loss(link.loss()));
        }
    }

    /// Lets the links that are not in use live down their failures.
    pub(super) fn forgive(&mut self) {
        let parent = self.parent();
        for link in self.neighbours.iter_mut().filter(|link| Some(link.node) != parent) {
            link.seen = link.seen.map(|seen| if seen > link.guess { seen - 1 - seen / 16 } else { seen });
        }
    }
}

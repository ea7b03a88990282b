//! What the manager knows of one node's links.

use heapless::Vec;

use crate::radio::NEIGHBOURS;

/// No link is taken to lose more percent than this, so that the last one left is still tried.
pub const WORST: u8 = 90;
/// A link that loses more percent than this is used only for want of a better.
pub const POOR: u8 = 25;

/// Losses leave out what all links of the network lose alike, since no change of parent can help that.
#[derive(Clone, Copy)]
pub struct Neighbour {
    pub node: u16,
    /// The percent of attempts that its signal suggests would fail.
    pub guess: u8,
    /// The same from experience, once there is any.
    seen: Option<u8>,
    /// Whether the sensor did not hear it when it last asked for help.
    pub unheard: bool,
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

/// The one that has gone longest without being met comes first.
#[derive(Clone)]
pub struct Links(pub Vec<Neighbour, NEIGHBOURS>);

impl Links {
    pub fn to(&self, node: u16) -> Option<Neighbour> {
        self.0.iter().copied().find(|link| link.node == node)
    }

    pub fn is_poor(&self, to: u16) -> bool {
        self.to(to).is_some_and(Neighbour::is_poor)
    }

    /// Notes a neighbour whose signal is so many dB short of good. If there is no room, the oldest that is
    /// `dispensable` makes way.
    pub fn meet(&mut self, node: u16, short: u8, dispensable: impl Fn(u16) -> bool) {
        let short = short.min(5);
        let mut link = Neighbour { node, guess: 3 * short * short + short, seen: None, unheard: false };
        if let Some(at) = self.0.iter().position(|link| link.node == node) {
            link.seen = self.0.remove(at).seen;
        } else if let Some(at) = self.0.iter().position(|link| self.0.is_full() && dispensable(link.node)) {
            self.0.remove(at);
        }
        let _ = self.0.push(link);
    }

    /// Changes what a link is taken to lose.
    pub fn judge(&mut self, to: u16, loss: impl FnOnce(u8) -> u8) {
        if let Some(link) = self.0.iter_mut().find(|link| link.node == to) {
            link.seen = Some(loss(link.loss()));
        }
    }

    /// Lets the links that are not in use live down their failures.
    pub fn forgive(&mut self, in_use: Option<u16>) {
        for link in self.0.iter_mut().filter(|link| Some(link.node) != in_use) {
            link.seen = link.seen.map(|seen| if seen > link.guess { seen - 1 - seen / 16 } else { seen });
        }
    }
}

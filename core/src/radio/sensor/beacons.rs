//! When a node sends its beacon: soon after a change, and then ever more rarely, as Trickle (RFC 6206) does.

use crate::dice::Dice;

/// The least rounds in which one beacon is sent.
const SHORTEST: u32 = 4;

#[derive(Default)]
pub struct Beacons {
    interval: u32,
    /// The rounds until the next.
    wait: u32,
}

impl Beacons {
    pub fn hurry(&mut self, dice: &mut Dice) {
        if self.interval != SHORTEST {
            self.interval = SHORTEST;
            self.wait = dice.below(SHORTEST as usize) as u32;
        }
    }

    /// Counts a round, and returns whether it has a beacon. There is one in every `longest` rounds at least.
    pub fn tick(&mut self, longest: u32, dice: &mut Dice) -> bool {
        if self.wait > 0 {
            self.wait -= 1;
            return false;
        }
        self.interval = (2 * self.interval).min(longest);
        self.wait = self.interval / 2 + dice.below(self.interval as usize / 2) as u32;
        true
    }
}

//! Random draws that are the same on 32-bit and 64-bit targets.

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

pub struct Dice(XorShiftRng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(XorShiftRng::seed_from_u64(seed))
    }

    /// A uniform draw below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u64::from(self.0.next_u32()) * bound as u64) >> 32) as usize
    }
}

//! What a battery holds: reckoned from the prices, and corrected by its gauge as far as that can be trusted.
//!
//! The correction is a Kalman filter of two unknowns, what is left and the drain. The gauge's own error is learnt
//! from how far its readings miss the reckoning. So a fine gauge soon overrules the prices, and a coarse one only
//! once the battery has fallen by many of its steps.

use crate::Battery;

/// A gauge is at first taken to be off by this share of the battery.
const GAUGE_ERROR: f32 = 0.01;
/// The first guess at the drain is taken to be off by this share of all that is spent.
const DRAIN_ERROR: f32 = 0.3;
/// A drain wanders by this share while its battery empties.
const WANDER: f32 = 0.1;
/// The gauge's error is averaged over about this many readings.
const READINGS: f32 = 4.0;
/// A reading that is off by more than this share of the battery, and by this many times what could be expected,
/// is of another battery.
const SWAPPED: (f32, f32) = (0.125, 4.0);

#[derive(Clone, Copy)]
pub struct Account {
    pub left: Battery,
    /// What it spends in a round besides its packets.
    pub drain: f32,
    /// What it spends with them.
    pub spend: u32,
    /// The gauge's last reading, and the rounds since it was taken into account.
    reading: u64,
    rounds: u32,
    /// Whether it has ever shown the same twice, and whether it has moved since the account was opened.
    is_coarse: bool,
    has_moved: bool,
    /// The variances of the gauge, of `left` and of `drain`, and the covariance of those two.
    gauge: f32,
    of_left: f32,
    of_drain: f32,
    of_both: f32,
}

fn squared(value: f32) -> f32 {
    value * value
}

impl Account {
    pub const fn new(drain: u32) -> Self {
        let drain = drain as f32;
        Self {
            left: None,
            drain,
            spend: 0,
            reading: 0,
            rounds: 0,
            is_coarse: false,
            has_moved: false,
            gauge: 0.0,
            of_left: 0.0,
            of_drain: 0.0,
            of_both: 0.0,
        }
    }

    pub fn charge_round(&mut self) {
        self.left = self.left.map(|left| left.saturating_sub(self.spend.into()));
        self.rounds = self.rounds.saturating_add(1);
    }

    /// Takes a reading that is `age` rounds old at its word, and forgets the earlier ones.
    pub fn open(&mut self, reading: Battery, age: u32) {
        self.left = reading.map(|reading| self.aged(reading, age));
        self.is_coarse |= reading == Some(self.reading);
        (self.reading, self.rounds, self.has_moved) = (reading.unwrap_or(0), 0, false);
        self.gauge = squared(GAUGE_ERROR * self.reading as f32);
        (self.of_left, self.of_both) = (self.gauge, 0.0);
        self.of_drain = squared(DRAIN_ERROR * self.drain.max(self.spend as f32));
    }

    /// Weighs a reading against the reckoning. Returns whether it is of another battery.
    pub fn correct(&mut self, reading: Battery, age: u32) -> bool {
        let (Some(left), Some(reading)) = (self.left, reading) else {
            let changed = self.left.is_some() != reading.is_some();
            self.open(reading, age);
            return changed;
        };
        if reading == self.reading {
            // The gauge has not moved, which says only that the battery is not far below it.
            let step = (SWAPPED.0 * reading as f32).max(SWAPPED.1 * libm::sqrtf(self.gauge));
            self.left = Some(left.max(reading.saturating_sub(step as u64)).max(reading / 2));
            self.is_coarse = true;
            return false;
        }
        let now = self.aged(reading, age);
        let missed = if now < left { -((left - now) as f32) } else { (now - left) as f32 };
        let (rounds, spend) = (self.rounds as f32, self.spend as f32);
        let expected = libm::sqrtf(self.gauge).max(rounds * spend);
        if missed.abs() > (SWAPPED.0 * left as f32).max(SWAPPED.1 * expected) {
            self.open(Some(reading), age);
            return true;
        }
        if !core::mem::replace(&mut self.has_moved, true) && self.is_coarse {
            // The account was opened anywhere within a step, so the first one says nothing of the drain.
            (self.left, self.reading, self.rounds) = (Some(now), reading, 0);
            return false;
        }

        // If the gauge is worse than was thought, then so is what was taken from it.
        let worse = (squared(missed) - self.gauge) / READINGS;
        self.gauge = (self.gauge + worse).max(1.0);
        self.of_left += worse.max(0.0) + rounds * (rounds * self.of_drain - 2.0 * self.of_both);
        self.of_both -= rounds * self.of_drain;
        self.of_drain += squared(WANDER * spend) * (rounds * spend / (left as f32).max(1.0)).min(1.0);

        let doubt = self.of_left.max(0.0) + self.gauge;
        let (to_left, to_drain) = (self.of_left.max(0.0) / doubt, self.of_both / doubt);
        self.left = Some(left.saturating_add_signed((to_left * missed) as i64));
        self.drain = (self.drain + to_drain * missed).max(0.0).min(u32::MAX as f32);
        self.of_drain = (self.of_drain - to_drain * self.of_both).max(0.0);
        (self.of_left, self.of_both) = (self.of_left * (1.0 - to_left), self.of_both * (1.0 - to_left));
        (self.reading, self.rounds) = (reading, 0);
        false
    }

    fn aged(&self, reading: u64, age: u32) -> u64 {
        reading.saturating_sub(u64::from(self.spend) * u64::from(age + 1))
    }
}

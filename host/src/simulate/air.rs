//! Draws what happens to packets on one link.

use rand_distr::{Binomial, Distribution, Gamma, Poisson};
use rand_xorshift::XorShiftRng;

use crate::network::{Quality, Retries};

/// With no limit on retries, a packet takes this many times its mean attempts once in 10¹⁷.
const WORST_LUCK: f64 = 40.0;

/// The attempts that one packet may be taken never to exceed.
pub fn most_attempts(quality: Quality, retries: Retries) -> u128 {
    match retries {
        _ if quality.success() >= 1.0 => 1,
        Some(retries) => 1 + u128::from(retries),
        None => (WORST_LUCK * quality.attempts(None)) as u128,
    }
}

/// The attempts that `packets` take, and the packets of which no attempt arrives.
pub fn transmit(quality: Quality, retries: Retries, packets: u64, rng: &mut XorShiftRng) -> (u128, u64) {
    let Some(retries) = retries else {
        // The failures before so many successes are Poisson, with a mean that is gamma.
        let mean = Gamma::new(packets as f64, quality.attempts(None) - 1.0).map_or(0.0, |gamma| gamma.sample(rng));
        let failures = Poisson::new(mean).map_or(mean, |poisson| poisson.sample(rng));
        return (u128::from(packets) + failures as u128, if quality.delivery() > 0.0 { 0 } else { packets });
    };
    let mut failing = |count, chance: f64| Binomial::new(count, 1.0 - chance).map_or(0, |draw| draw.sample(rng));
    let (mut attempts, mut missing, mut unacknowledged) = (0, packets, 0);
    for _ in 0..=retries {
        attempts += u128::from(missing) + u128::from(unacknowledged);
        let still_missing = failing(missing, quality.delivery());
        unacknowledged =
            failing(unacknowledged, quality.success()) + failing(missing - still_missing, quality.acknowledgement());
        missing = still_missing;
        if missing + unacknowledged == 0 {
            break;
        }
    }
    (attempts, missing)
}

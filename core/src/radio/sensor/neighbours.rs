//! The nodes that a sensor hears best.

use heapless::Vec;

use super::listens::Listens;
use crate::air::Beacon;
use crate::dice::Dice;
use crate::radio::{Address, NEIGHBOURS, PERIOD};

/// A newcomer must be this many dB stronger to take another's place, so that the table comes to rest.
const STRONGER: i16 = 3;
/// A signal that is more dB than this above a good one makes a helper no better.
const AMPLE: i16 = 3;
/// For each dB that the best helper falls short, a new sensor waits this many rounds for a better.
const RELUCTANCE: u32 = 12;
/// The dB by which a single frame is doubted.
const LUCK: i16 = 4;
/// Signals are averaged over about this many frames, in sixteenths of a dB.
const SAMPLES: u8 = 8;
const FINE: i16 = 16;

#[derive(Clone, Copy)]
struct Neighbour {
    heard: u32,
    address: Address,
    signal: i16,
    hops: u8,
    pleas: u8,
    /// The frames that `signal` is the mean of, up to [`SAMPLES`].
    samples: u8,
}

impl Neighbour {
    /// In dBm. A weak neighbour's first frames are its lucky ones, so few samples count for less than they say.
    fn strength(&self) -> i16 {
        (self.signal - FINE * LUCK / i16::from(self.samples).max(1)) / FINE
    }
}

#[derive(Default)]
pub struct Neighbours {
    table: Vec<Neighbour, NEIGHBOURS>,
    /// Whether one has been added since they were last reported.
    pub news: bool,
    /// The weakest signal that is good, as the beacons have it.
    pub good_dbm: i8,
    /// The rounds for which a new sensor has put off its first plea.
    waited: u32,
}

impl Neighbours {
    /// `hops` is known if the frame was a beacon. Neither the `parent` nor the one nearest the sink loses its place.
    pub fn hear(&mut self, address: Address, signal: i8, hops: Option<u8>, round: u32, parent: Option<Address>) {
        let signal = FINE * i16::from(signal);
        if let Some(known) = self.table.iter_mut().find(|known| known.address == address) {
            known.samples = SAMPLES.min(known.samples + 1);
            known.signal += (signal - known.signal) / i16::from(known.samples).max(1);
            known.hops = hops.unwrap_or(known.hops);
            known.heard = round;
            return;
        }
        let new =
            Neighbour { heard: round, address, signal, hops: hops.unwrap_or(Beacon::ADRIFT), pleas: 0, samples: 1 };
        if self.table.push(new).is_ok() {
            self.news = true;
            return;
        }
        let Some(&nearest) = self.table.iter().min_by_key(|known| known.hops) else { return };
        let others =
            self.table.iter_mut().filter(|known| ![Some(nearest.address), parent].contains(&Some(known.address)));
        if let Some(weakest) = others.min_by_key(|known| known.signal)
            && (signal > weakest.signal + FINE * STRONGER || new.hops < nearest.hops || parent == Some(address))
        {
            *weakest = new;
            self.news = true;
        }
    }

    pub fn forget_unheard(&mut self, round: u32) {
        self.table.retain(|known| round - known.heard < 4 * PERIOD);
    }

    /// The neighbour to carry a report for a sensor with no working parent. A hop counts as much as a dB, and each
    /// plea counts against its helper, so that all get their turn. A child would only hand the report back, and comes last.
    pub fn helper(&mut self, lost_parent: Option<Address>, listens: &Listens, dice: &mut Dice) -> Option<Address> {
        let shortfall = |known: &Neighbour| i16::from(self.good_dbm) - known.strength();
        let burden = |known: &&mut Neighbour| {
            let strikes = 2 * i16::from(known.pleas) + 4 * i16::from(lost_parent == Some(known.address));
            let child = listens.duties().any(|duty| duty.peer == known.address);
            i16::from(known.hops) + strikes + 100 * i16::from(child) + shortfall(known).max(-AMPLE)
        };
        let crowd = self.adrift();
        let best = self.table.iter_mut().filter(|known| known.hops != Beacon::ADRIFT).min_by_key(burden)?;
        // In a new network many want to join at once, and better helpers are about to appear.
        self.waited = self.waited.saturating_add(1);
        let too_soon = self.waited <= RELUCTANCE * shortfall(best).clamp(0, 8) as u32 || dice.below(crowd + 1) > 0;
        if lost_parent.is_none() && too_soon {
            return None;
        }
        best.pleas = best.pleas.saturating_add(1);
        Some(best.address)
    }

    fn adrift(&self) -> usize {
        self.table.iter().filter(|known| known.hops == Beacon::ADRIFT).count()
    }

    pub fn forgive(&mut self) {
        self.table.iter_mut().for_each(|known| known.pleas = 0);
    }

    pub fn report(&mut self) -> Vec<(Address, i8), NEIGHBOURS> {
        self.news = false;
        let mut signals = Vec::new();
        for known in &self.table {
            let _ = signals.push((known.address, known.strength().max(i8::MIN.into()) as i8));
        }
        signals
    }
}

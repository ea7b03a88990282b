//! A managed node on a TSCH stack, as the flags and a network describe it.

use std::num::NonZeroU16;

use sinkplan_core::node::{Config, MAX_READING, Power, SLOT_MICROSECONDS};

use super::radio::Transceiver;
use crate::error::{Result, counted, refuse};
use crate::import::flags::{ImportFlags, RadioName};
use crate::network::About;

/// A slotframe needs 128 slots. Longer rounds than a day would only take long to simulate.
const PERIODS: std::ops::RangeInclusive<f64> = 1.28..=86_400.0;

pub struct Tsch {
    pub config: Config,
    pub power: Power,
    pub volts: f64,
    pub radio: &'static str,
}

impl Tsch {
    pub fn new(flags: &ImportFlags, about: &About) -> Result<Self> {
        let Some(period) = about.period else {
            refuse!("a node on TSCH draws by the second, so it needs the time of a round; add --period 10s")
        };
        if !PERIODS.contains(&period) {
            refuse!("a round on TSCH takes from 1.28 s to a day, and this one takes {period} s; give --period 10s");
        }
        let Some(radio) = Transceiver::new(&flags.radio, flags.radio.radio.unwrap_or(RadioName::Cc2420)) else {
            refuse!("TSCH runs on IEEE 802.15.4 radios; give --radio cc2420 or --radio nrf52840")
        };
        let mut config = Config::default().with_period((period * 1e6 / f64::from(SLOT_MICROSECONDS)).round() as u64);
        let bytes = flags.reading.map_or(config.reading_bytes.into(), |bits| (bits / 8.0).ceil());
        if bytes > MAX_READING as f64 {
            refuse!("a node carries readings of at most {MAX_READING} bytes; give --reading {MAX_READING}B or less");
        }
        config.reading_bytes = bytes as u8;
        let most = NonZeroU16::new(config.most_readings()).unwrap_or(NonZeroU16::MIN);
        config.readings_per_packet = match flags.readings_per_packet {
            Some(given) if given > most => refuse!(
                "a frame holds {} of {bytes} bytes; give --readings-per-packet {most}, or their size with --reading",
                counted(most, "reading")
            ),
            _ => about.readings_per_packet.map_or(most, |wanted| wanted.min(most)),
        };
        let milliwatts = |amperes: f64| (1e3 * amperes * radio.volts) as f32;
        // Nanojoules a second are millionths of a milliwatt.
        let asleep = flags.radio.drain.map_or(milliwatts(radio.asleep), |drain| (drain.to_f64() / period / 1e6) as f32);
        let power = Power::new(milliwatts(radio.sending), milliwatts(radio.receiving), asleep);
        Ok(Self { config, power, volts: radio.volts, radio: radio.name })
    }

    /// A round, which is a little longer than the period so that its cells hop.
    pub fn round_seconds(&self) -> f64 {
        f64::from(self.config.slotframe_seconds()) * f64::from(self.config.slotframes.get())
    }

    /// The current of so many µJ in each round.
    pub fn microamps(&self, microjoules: f64) -> f64 {
        microjoules / self.round_seconds() / self.volts
    }
}

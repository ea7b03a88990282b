//! The client against a sink in memory, over links that misbehave.

use std::io;
use std::time::Duration;

use bumpalo::Bump;
use rand::{RngExt, SeedableRng};
use rand_xorshift::XorShiftRng;
use sinkplan_core::Capacity;
use sinkplan_core::sink::{Endpoint, Sink};

use super::transport::Transport;
use super::{Trial, run};
use crate::error::Result;
use crate::generate::{Random, Variant};
use crate::solve::planner_in;
use crate::{Options, verify};

/// A board that is given the frames as `fault` leaves them, and whose answers fare likewise.
struct Board<'a, F> {
    sink: Sink<'a>,
    endpoint: Endpoint,
    outbox: Vec<u8>,
    frames: usize,
    reset_at: usize,
    polls: bool,
    fault: F,
}

impl<F: FnMut(&[u8]) -> Vec<u8>> Transport for Board<'_, F> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.frames += 1;
        if self.frames == self.reset_at {
            self.endpoint = Endpoint::new();
        }
        for byte in (self.fault)(bytes) {
            if let Some(frame) = self.endpoint.receive(byte, |request| self.sink.handle(request)) {
                self.outbox.extend((self.fault)(frame.bytes()));
            }
        }
        while self.polls && self.sink.poll() {}
        Ok(())
    }

    fn receive(&mut self, wait: Duration) -> io::Result<Vec<u8>> {
        if self.outbox.is_empty() {
            std::thread::sleep(wait);
        }
        Ok(std::mem::take(&mut self.outbox))
    }
}

fn trial(links: u32, reset_at: usize, polls: bool, fault: impl FnMut(&[u8]) -> Vec<u8>) -> Result<Trial> {
    let network = Random { sensors: 20, density: 40.0, capacity: 50_000, variant: Variant::Plain }.generate(1)?;
    let memory = Bump::new();
    let sink = Sink::new(planner_in(&memory, Capacity::new(21, links, 16)));
    let mut board = Board { sink, endpoint: Endpoint::new(), outbox: Vec::new(), frames: 0, reset_at, polls, fault };
    let trial = run(&mut board, Duration::from_millis(400), &network, &Options::default(), &mut |_| {})?;
    verify(&network, &trial.plan).map(|()| trial)
}

fn message(trial: Result<Trial>) -> String {
    trial.err().expect("an error").to_string()
}

#[test]
fn dropped_repeated_and_corrupt_frames_change_nothing() {
    let mut rng = XorShiftRng::seed_from_u64(1);
    let noisy = trial(500, 0, true, |frame| {
        let (mut frame, at) = (frame.to_vec(), rng.random_range(0..frame.len()));
        match rng.random_range(0..16) {
            0 => frame.clear(),
            1 => frame.truncate(at),
            2 => frame[at] ^= 0x10,
            3..6 => frame = frame.repeat(2),
            _ => {}
        }
        frame
    });
    let (noisy, clean) = (noisy.unwrap(), trial(500, 0, true, <[u8]>::to_vec).unwrap());
    assert!(noisy.identical);
    assert_eq!(noisy.plan, clean.plan);
}

#[test]
fn thinning_to_one_tree_keeps_the_whole_networks_bound() {
    let (thin, whole) = (trial(20, 0, true, <[u8]>::to_vec).unwrap(), trial(500, 0, true, <[u8]>::to_vec).unwrap());
    assert_eq!((thin.links_sent, thin.plan.trees.len()), (20, 1));
    assert!(thin.plan.upper_bound >= whole.plan.rounds);
}

#[test]
fn a_dead_reset_stuck_or_small_device_is_named_as_such() {
    assert!(message(trial(500, 0, true, |_| Vec::new())).contains("did not answer"));
    assert!(message(trial(500, 6, true, <[u8]>::to_vec)).contains("was reset"));
    assert!(message(trial(500, 0, false, <[u8]>::to_vec)).contains("does not end"));
    assert!(message(trial(19, 0, true, <[u8]>::to_vec)).contains("has 20 sensors and the device holds 19"));
}

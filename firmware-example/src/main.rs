//! The sink's firmware: one static, and a loop that answers requests and plans in between.
//! All that depends on the chip is in [`board`].

#![no_std]
#![no_main]

mod board;
mod fault;
mod meter;

use sinkplan_core::Planner;
use sinkplan_core::sink::{Endpoint, Sink};
use static_cell::ConstStaticCell;

use crate::board::Board;

// `type Storage = sinkplan_core::Storage<NODES, LINKS, TREES>`, as build.rs has sized it.
include!(concat!(env!("OUT_DIR"), "/storage.rs"));

static STORAGE: ConstStaticCell<Storage> = ConstStaticCell::new(Storage::new());

/// A network to plan at boot; empty unless `SINKPLAN_SNAPSHOT` named one.
static SNAPSHOT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/snapshot.bin"));

#[cortex_m_rt::entry]
fn main() -> ! {
    let (mut board, mut meter) = Board::new();
    let mut sink = Sink::new(Planner::new(STORAGE.take()));
    let mut endpoint = Endpoint::new();
    // An empty snapshot is refused, and the sink then waits for an upload.
    let _ = sink.restore(SNAPSHOT);

    loop {
        while let Some(byte) = board.receive() {
            if let Some(reply) = endpoint.receive(byte, |request| meter.handle(&mut sink, request)) {
                board.send(reply.bytes());
            }
        }
        // The radio connects here: when a round is due, announce `sink.next_rounds(1)`, and pass
        // what the sensors report to `sink.handle`.
        if !meter.poll(&mut sink) {
            board.sleep();
        }
    }
}

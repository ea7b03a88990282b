//! The sink's firmware: one static, and a loop that answers requests and plans in between.
//! All that depends on the chip is in [`board`].

#![no_std]
#![no_main]

mod board;
mod fault;
mod meter;

use sinkplan_core::Planner;
use sinkplan_core::sink::{Endpoint, Request, Response, Sink};
use sinkplan_store::Store;
use static_cell::ConstStaticCell;

use crate::board::{Board, Flash};
use crate::meter::Meter;

// `type Storage = sinkplan_core::Storage<NODES, LINKS, TREES>`, as build.rs has sized it.
include!(concat!(env!("OUT_DIR"), "/storage.rs"));

static STORAGE: ConstStaticCell<Storage> = ConstStaticCell::new(Storage::new());

/// A network to plan at boot if the flash holds no state; empty unless `SINKPLAN_SNAPSHOT` named one.
static SNAPSHOT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/snapshot.bin"));

// Each of the next functions stays apart from `main`, so that what it needs leaves the stack again.

#[inline(never)]
fn empty_sink() -> Sink<'static> {
    Sink::new(Planner::new(STORAGE.take()))
}

#[inline(never)]
fn resume(flash: Flash, sink: &mut Sink) -> Store<Flash> {
    let store = Store::open(flash, board::STORE, sink);
    if !sink.is_loaded() {
        // An empty snapshot is refused, and the sink then waits for an upload.
        let _ = sink.restore(SNAPSHOT);
    }
    store
}

#[inline(never)]
fn answer(byte: u8, board: &mut Board, endpoint: &mut Endpoint, handle: impl FnOnce(&Request) -> Response) {
    if let Some(reply) = &endpoint.receive(byte, handle) {
        board.send(reply.bytes());
    }
}

#[inline(never)]
fn plan(store: &mut Store<Flash>, sink: &mut Sink) -> bool {
    store.poll(sink)
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let (mut board, flash) = Board::new();
    let mut sink = empty_sink();
    let mut store = resume(flash, &mut sink);
    let mut endpoint = const { Endpoint::new() };
    let mut meter = Meter::default();
    loop {
        board.feed_watchdog();
        // One byte a turn, so that the watchdog is fed between any two requests.
        if let Some(byte) = board::receive() {
            answer(byte, &mut board, &mut endpoint, |request| {
                meter.handle(request, || store.handle(&mut sink, request))
            });
        } else if !meter.poll(|| plan(&mut store, &mut sink)) {
            board::sleep();
        }
    }
}

//! Measures planning time and stack use, for `sinkplan device`. A port can leave this out.

use core::sync::atomic::{AtomicU32, Ordering};

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{SCB, SYST};
use sinkplan_core::sink::{Meters, Request, Response, Sink};

/// SysTick counts down from here.
const RELOAD: u32 = (1 << 24) - 1;

static WRAPS: AtomicU32 = AtomicU32::new(0);

#[cortex_m_rt::exception]
fn SysTick() {
    WRAPS.fetch_add(1, Ordering::Relaxed);
}

fn now() -> u64 {
    loop {
        let (wraps, count) = (WRAPS.load(Ordering::Relaxed), SYST::get_current());
        // At 0 the wrap may or may not have been counted yet.
        if count != 0 && !SCB::is_pendst_pending() && wraps == WRAPS.load(Ordering::Relaxed) {
            return u64::from(wraps) << 24 | u64::from(RELOAD - count);
        }
    }
}

/// cortex-m-rt paints the stack at reset; the deepest word that has lost its paint shows the use.
fn stack_bytes() -> u32 {
    unsafe extern "C" {
        static _stack_start: u32;
        static _stack_end: u32;
    }
    let (mut word, top) = (&raw const _stack_end, &raw const _stack_start);
    // SAFETY: the linker script puts the stack between the two symbols.
    while word < top && unsafe { word.read_volatile() } == cortex_m_rt::STACK_PAINT_VALUE {
        word = word.wrapping_add(1);
    }
    (top.addr() - word.addr()) as u32
}

pub struct Meter(Meters);

impl Meter {
    pub fn new(mut timer: SYST) -> Self {
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(RELOAD);
        timer.clear_current();
        timer.enable_interrupt();
        timer.enable_counter();
        Self(Meters::default())
    }

    /// [`Sink::handle`], measured.
    pub fn handle(&mut self, sink: &mut Sink, request: &Request) -> Response {
        let began = now();
        let response = sink.handle(request);
        match request {
            Request::Begin { .. } => self.0 = Meters::default(),
            Request::Plan(_) => self.0.first_plan_ticks = self.count(began),
            Request::Meters => {
                self.0.stack_bytes = stack_bytes();
                return Response::Meters(self.0);
            }
            _ => {}
        }
        response
    }

    /// [`Sink::poll`], measured.
    pub fn poll(&mut self, sink: &mut Sink) -> bool {
        let began = now();
        sink.poll().then(|| self.count(began)).is_some()
    }

    fn count(&mut self, began: u64) -> u64 {
        let ticks = now().saturating_sub(began);
        self.0.ticks += ticks;
        self.0.longest_step_ticks = self.0.longest_step_ticks.max(ticks);
        ticks
    }
}

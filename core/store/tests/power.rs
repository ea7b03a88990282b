//! The store on mock flash that loses power at every byte, forgets writes, or is too small.

#[path = "../../tests/common/mod.rs"]
mod common;

use common::{Dice, Net, link, upload};
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use sinkplan_core::sink::{Flash, Request, Response, Sink};
use sinkplan_core::{Battery, Capacity, Link, NodeId};
use sinkplan_store::Store;

const BLOCK: usize = 256;

#[derive(Clone)]
struct Mock {
    bytes: Vec<u8>,
    /// The bytes that can still be erased or written before the power fails.
    power: usize,
    erases: usize,
    forgetful: bool,
}

impl Mock {
    /// Flash that was never erased need not read as erased.
    fn new(blocks: usize) -> Self {
        Self { bytes: vec![0; blocks * BLOCK], power: usize::MAX, erases: 0, forgetful: false }
    }

    /// The byte at which the power fails gets half of its new bits.
    fn change(&mut self, at: usize, new: u8) {
        match self.power {
            _ if self.forgetful => {}
            0 => {}
            1 => self.bytes[at] = (new & 0x0F) | (self.bytes[at] & 0xF0),
            _ => self.bytes[at] = new,
        }
        self.power = self.power.saturating_sub(1);
    }

    fn open(&mut self) -> (Sink<'static>, Store<&mut Self>) {
        let (mut sink, region) = (Sink::new(common::planner(Capacity::new(8, 40, 4))), 0..self.bytes.len() as u32);
        let store = Store::open(self, region, &mut sink);
        (sink, store)
    }
}

impl ErrorType for Mock {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Mock {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        bytes.copy_from_slice(&self.bytes[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.bytes.len()
    }
}

impl NorFlash for Mock {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = BLOCK;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        assert!([from, to].iter().all(|end| (*end as usize).is_multiple_of(BLOCK)));
        self.erases += 1;
        // From the end, so that a seal outlasts what it stands for.
        (from..to).rev().for_each(|at| self.change(at as usize, 0xFF));
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        assert!(offset.is_multiple_of(4) && bytes.len().is_multiple_of(4));
        for (at, byte) in (offset as usize..).zip(bytes) {
            assert!(self.bytes[at] == 0xFF || self.power == 0 || self.forgetful, "byte {at} is written twice");
            self.change(at, self.bytes[at] & byte);
        }
        Ok(())
    }
}

/// All that a reset must keep: the round, the batteries, the links and the tree in use.
type State = Option<(u64, Vec<Battery>, Vec<Link>, Option<Vec<NodeId>>)>;

fn state(sink: &mut Sink) -> State {
    let (net, serving) = (Net::of(sink.planner()), sink.serving().map(|tree| tree.parents.to_vec()));
    sink.is_loaded().then(|| (sink.status().round, net.batteries, net.links, serving))
}

fn script() -> Vec<Request> {
    let dice = &mut Dice::new(3);
    let mut requests = upload(&Net::random(dice, 6, 60, &[3, 5, 8], &[Some(4000)]));
    requests.extend((0..90).map(|step| match step % 6 {
        1 => Request::Batteries([(NodeId(1 + dice.below(5) as u16), Some(4000 - 30 * step))].into_iter().collect()),
        3 => Request::SetLinks([link(1 + dice.below(5) as u16, 0, 4 + dice.below(5) as u32, 1)].into_iter().collect()),
        _ if step == 20 => Request::AddSensor(None),
        _ => Request::NextRounds(1 + dice.below(4)),
    }));
    requests
}

/// Runs the script, with a step limit so that its thousands of runs stay quick.
fn run(flash: &mut Mock, mut after: impl FnMut(&mut Sink, Flash) -> bool) {
    let (mut sink, mut store) = flash.open();
    for mut request in script() {
        if let Request::Plan(settings) = &mut request {
            settings.max_steps = Some(3);
        }
        assert!(!matches!(store.handle(&mut sink, &request), Response::Refused(_)), "{request:?}");
        while store.poll(&mut sink) {}
        if !after(&mut sink, store.status()) {
            return;
        }
    }
}

#[test]
fn a_cut_at_any_byte_leaves_the_old_state_or_the_new() {
    let (mut whole, mut states) = (Mock::new(4), vec![None]);
    run(&mut whole, |sink, _| {
        states.push(state(sink));
        true
    });
    assert!(whole.erases > 3, "the banks take turns");
    for power in 0..=usize::MAX - whole.power + 1 {
        // A write that does not stick shows the power gone: that request is never answered.
        let (mut flash, mut answered) = (Mock { power, ..Mock::new(4) }, 0);
        run(&mut flash, |_, status| {
            answered += usize::from(status != Flash::Failed);
            status != Flash::Failed
        });
        flash.power = usize::MAX;
        let (mut sink, mut store) = flash.open();
        let found = state(&mut sink);
        assert!(states[answered..].iter().take(2).any(|state| *state == found), "cut after {power} bytes");

        // It goes on from there, through a second reset too.
        if let Some((round, ..)) = found {
            while store.poll(&mut sink) {}
            assert_eq!(store.handle(&mut sink, &Request::NextRounds(1)), Response::Rounds { first: round, count: 1 });
            Net::of(sink.planner()).check(sink.planner().plan().unwrap());
            assert_eq!(state(&mut sink), state(&mut flash.open().0), "cut after {power} bytes");
        }
    }
}

#[test]
fn a_finished_plan_comes_back_as_it_was_and_idle_reports_write_nothing() {
    let (mut flash, net) = (Mock::new(8), Net::random(&mut Dice::new(1), 7, 60, &[3, 5, 8], &[Some(4000)]));
    let (mut sink, mut store) = flash.open();
    upload(&net).iter().for_each(|request| _ = store.handle(&mut sink, request));
    while store.poll(&mut sink) {}
    (0..9).for_each(|_| _ = store.handle(&mut sink, &Request::NextRounds(40)));
    let power = flash.power;
    let (mut resumed, mut store) = flash.open();
    let same = Request::Batteries([(NodeId(1), sink.planner().network().battery(NodeId(1)))].into_iter().collect());
    assert_eq!(
        [store.handle(&mut resumed, &same), store.handle(&mut resumed, &Request::Flash)],
        [Response::Done, Response::Flash(Flash::Kept)]
    );
    while resumed.poll() {}
    while let Ok(tree) = sink.next_rounds(25) {
        assert_eq!(resumed.next_rounds(25), Ok(tree));
    }
    assert_eq!(flash.power, power);
}

#[test]
fn flash_that_forgets_or_is_too_small_is_named_and_the_sink_serves_on() {
    for (mut flash, expected) in
        [(Mock { forgetful: true, ..Mock::new(4) }, Flash::Failed), (Mock::new(1), Flash::TooSmall)]
    {
        let mut last = (None, Flash::Absent);
        run(&mut flash, |sink, status| {
            last = (state(sink), status);
            true
        });
        assert!(last.0.is_some_and(|(round, ..)| round > 100) && last.1 == expected);
        assert!(flash.erases <= 1 && state(&mut flash.open().0).is_none());
    }
}

#[test]
fn a_round_takes_8_bytes_of_journal_and_a_battery_report_at_most_20() {
    let mut flash = Mock::new(64);
    let (mut sink, mut store) = flash.open();
    upload(&Net::random(&mut Dice::new(1), 2, 0, &[3], &[Some(1 << 45)]))
        .iter()
        .for_each(|request| _ = store.handle(&mut sink, request));
    store.handle(&mut sink, &Request::NextRounds(1));
    let report = Request::Batteries([(NodeId(1), Some(1 << 44))].into_iter().collect());
    let written = [Request::NextRounds(1), report].map(|request| {
        let before = flash.power;
        let (mut sink, mut store) = flash.open();
        store.handle(&mut sink, &request);
        before - flash.power
    });
    assert_eq!(written, [8, 20]);
}

#[test]
fn the_version_1_sample_opens_whole() {
    let mut flash = Mock { bytes: include_bytes!("store-1.bin").to_vec(), ..Mock::new(4) };
    let (mut sink, mut store) = flash.open();
    let (round, batteries, links, serving) = state(&mut sink).unwrap();
    assert_eq!(batteries, [None, Some(862), Some(3397), Some(1106), Some(2062), Some(1436), None]);
    assert_eq!(serving.unwrap(), [u16::MAX, 0, 3, 4, 1, 1, u16::MAX].map(NodeId));
    assert_eq!((round, links.len(), links[0], links[13]), (201, 16, link(1, 0, 5, 1), link(5, 0, 4, 1)));
    assert_eq!(store.handle(&mut sink, &Request::NextRounds(1)), Response::Rounds { first: 201, count: 1 });
}

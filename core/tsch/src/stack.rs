//! Runs a mote's cells, and keeps its time.

use cipher::BlockCipherEncrypt;
use cipher::consts::U16;
use embedded_storage::nor_flash::NorFlash;
use sinkplan_core::Battery;
use sinkplan_core::node::{Action, Clock, Config, Mote, Sighting};
use sinkplan_core::radio::Address;

use crate::link::{FRAME_DUE, Link, Turn};
use crate::security::{Part, Security};
use crate::timeline::{Slot, Timeline};
use crate::{Counter, Identity, Micros, Packet, Radio};

/// The standard's default sequence. A network with fewer channels hops over the first ones.
const HOPPING: [u8; 16] = [16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21];
/// Beacons go on these two, which lie between the usual channels of Wi-Fi.
const BEACONS: [u8; 2] = [20, 25];

/// A node's link layer. Call [`Self::begin_slotframe`] and [`Self::run_slotframe`] in turn, always with the same mote.
///
/// A cell whose time has passed is left out, so whatever holds the caller up costs only the cells of that time.
pub struct Stack<R, A: BlockCipherEncrypt<BlockSize = U16>, F> {
    link: Link<R, A, F>,
    slots: u16,
    channels: u8,
    timeline: Timeline,
    slotframe: u32,
    /// The first slot that has not been dealt with.
    next: Slot,
    /// Whose time it takes, and who corrected it last.
    source: Option<Address>,
    corrected_by: Option<Address>,
}

impl<R: Radio, A: BlockCipherEncrypt<BlockSize = U16>, F: NorFlash> Stack<R, A, F> {
    /// The stack of a sensor, which looks for the network's time when its mote says so.
    pub fn sensor(radio: R, aes: A, counter: Counter<F>, own: Identity, config: &Config, mote: &mut impl Mote) -> Self {
        mote.direct_scanning();
        Self::new(radio, Security::new(aes, counter, Part::Sensor, config.slots), own, config)
    }

    /// The stack of the sink, whose clock is the network's. Its count goes on from beyond all that it has used.
    pub fn sink(radio: R, aes: A, counter: Counter<F>, own: Identity, config: &Config, mote: &mut impl Mote) -> Self {
        mote.direct_scanning();
        let stack = Self::new(radio, Security::new(aes, counter, Part::Sink, config.slots), own, config);
        let first = stack.link.security.unused();
        stack.starting_at(first)
    }

    /// For a sink that replaces another: its count starts no lower than this slotframe, which must lie beyond the old
    /// sink's. Sensors take no time at which they have already sent.
    pub fn not_before(self, slotframe: u32) -> Self {
        let first = self.next.max(self.first_slot(slotframe));
        self.starting_at(first)
    }

    fn new(mut radio: R, security: Security<A, F>, own: Identity, config: &Config) -> Self {
        Self {
            timeline: Timeline::new(0, radio.now()),
            link: Link { radio, security, own, sequence: 0 },
            slots: config.slots.max(1),
            channels: config.channels.clamp(1, HOPPING.len() as u8),
            slotframe: 0,
            next: 0,
            source: None,
            corrected_by: None,
        }
    }

    fn starting_at(mut self, first: Slot) -> Self {
        (self.timeline, self.next) = (Timeline::new(first, self.link.radio.now()), first);
        self
    }

    /// The radio, for what else it can tell.
    pub fn radio(&mut self) -> &mut R {
        &mut self.link.radio
    }

    /// Waits until a slot before the next slotframe, begins that in the mote, and returns its number. A sensor then
    /// submits its reading.
    pub async fn begin_slotframe(&mut self, mote: &mut impl Mote, battery: Battery) -> u32 {
        self.next = self.upcoming();
        self.slotframe = self.slotframe_of(self.next);
        let first = self.first_slot(self.slotframe);
        self.link.radio.sleep_until(self.timeline.start(first.saturating_sub(1))).await;
        // A sink whose manager has not answered still takes readings.
        if let Ok(Clock::Parent(parent)) = mote.begin_slotframe(self.slotframe, battery) {
            self.source = Some(parent);
        }
        self.slotframe
    }

    /// Runs the mote's cells to the end of the slotframe.
    pub async fn run_slotframe(&mut self, mote: &mut impl Mote) {
        loop {
            self.next = self.upcoming();
            if self.slotframe_of(self.next) != self.slotframe {
                return;
            }
            let first = self.first_slot(self.slotframe);
            let slot = (self.next - first) as u16;
            let (slot, channel, action) = match (mote.next_cell(slot), self.link.security.part) {
                (Some(cell), part) if part == Part::Sensor || cell.slot == slot => {
                    (cell.slot, cell.channel, cell.action)
                }
                (_, Part::Sink) => (slot, 0, Action::Listen),
                (_, Part::Sensor) => return self.next = first + Slot::from(self.slots),
            };
            self.run_cell(mote, slot, channel, action).await;
        }
    }

    async fn run_cell(&mut self, mote: &mut impl Mote, number: u16, offset: u8, action: Action) {
        let slot = self.first_slot(self.slotframe) + Slot::from(number);
        let channel = match action {
            Action::Advertise | Action::Scan(_) => BEACONS[usize::from(offset % 2)],
            _ => HOPPING[((slot + Slot::from(offset)) % Slot::from(self.channels)) as usize % HOPPING.len()],
        };
        let turn = Turn { slot, start: self.timeline.start(slot), channel };
        self.next = slot + 1;
        if let Action::Scan(slots) = action {
            return self.scan(mote, turn, slots).await;
        }
        self.link.security.reserve(self.slotframe, self.slots);
        match action {
            Action::Listen => {
                let mut packet = Packet::new();
                if let Some(frame) = self.link.listen(turn, &mut packet).await {
                    if self.source == Some(frame.from) {
                        self.correct(frame.from, slot, frame.arrival.at.saturating_sub(FRAME_DUE));
                    }
                    // The mote ignores what it cannot read.
                    let _ = mote.receive(frame.from, frame.arrival.signal, number, frame.payload);
                }
            }
            Action::Send(to) => {
                let Some(answer) = self.link.send(turn, to, mote.frame().bytes()).await else { return };
                if let Some(early) = answer.filter(|_| self.source == Some(to)) {
                    self.correct(to, slot, turn.start.saturating_add_signed(early.into()));
                }
                mote.sent(answer.is_some());
            }
            Action::Broadcast if self.link.broadcast(turn, mote.frame().bytes()).await => mote.sent(false),
            Action::Advertise => self.link.advertise(turn, mote.rank()).await,
            _ => {}
        }
    }

    async fn scan(&mut self, mote: &mut impl Mote, turn: Turn, slots: u16) {
        self.next = turn.slot + Slot::from(slots.max(1));
        // It ends early enough for a cell in the next slot, unless a frame is coming in.
        let window = turn.start..self.timeline.start(self.next) - FRAME_DUE / 4;
        let Some((from, slot, rank, at)) = self.link.scan(turn.channel, window).await else { return };
        let came = self.timeline.slot_at(at).saturating_sub(self.first_slot(self.slotframe)) as u16;
        let slotframe = self.slotframe_of(slot);
        let sighting = Sighting { from, came, slotframe, slot: (slot - self.first_slot(slotframe)) as u16, rank };
        if mote.found_time(sighting) {
            (self.source, self.slotframe, self.next) = (Some(from), slotframe, slot + 1);
            self.correct(from, slot, at.saturating_sub(FRAME_DUE));
        } else {
            // The mote gives what is left of its scan as a new cell.
            self.next = turn.slot + 1;
        }
    }

    fn correct(&mut self, by: Address, slot: Slot, start: Micros) {
        self.timeline.correct(slot, start, self.corrected_by.replace(by) == Some(by));
    }

    /// The first slot that has neither been dealt with nor begun.
    fn upcoming(&mut self) -> Slot {
        let now = self.link.radio.now();
        if self.timeline.start(self.next) >= now { self.next } else { self.timeline.slot_at(now) + 1 }
    }

    fn slotframe_of(&self, slot: Slot) -> u32 {
        (slot / Slot::from(self.slots)) as u32
    }

    fn first_slot(&self, slotframe: u32) -> Slot {
        Slot::from(slotframe) * Slot::from(self.slots)
    }
}

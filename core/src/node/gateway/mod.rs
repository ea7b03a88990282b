//! The sink's node. It hands each reading over once, and stands between the stack and the manager.

mod answers;

use heapless::Vec;

use super::config::{Config, Planning};
use super::frame::{self, Carried, Content, Frame, Record};
use super::layout::{Action, Cell, Layout, Spot};
use super::ledger::{Ledger, Row};
use super::outbox::Outbox;
use super::power::Power;
use super::queue::Queue;
use super::search::NEW;
use crate::Error;
use crate::dice::Dice;
use crate::messages::{Address, Message, NodeTerms, Outgoing, Overview, Reading, Remarks, Setup, Way, last_on_route};
use crate::sink::{Request, Response};

/// How a gateway reaches its manager. `None` is no answer.
type Ask<'m> = &'m mut dyn FnMut(&Request) -> Option<Response>;

/// The slotframe from which a sink is to count if it is reset during this one.
///
/// Link security needs that no slot's number is ever used twice. So a sink keeps this in flash, and writes it whenever it
/// has changed, before it sends in the slotframe. That is once in 4,096 slotframes. The count lies at least that far ahead,
/// since nodes that [direct their scanning](super::Mote::direct_scanning) send for up to 2,300 slotframes without a sink.
pub const fn count_after_reset(slotframe: u32) -> u32 {
    const STEP: u32 = 4096;
    (slotframe / STEP + 2).saturating_mul(STEP)
}

/// The sink's whole part in the network. The stack calls it as it would a [`Node`](super::Node), and **listens on
/// channel offset 0 in every slot for which it has no cell**.
///
/// Two calls take `manage`, which passes a request to the [`Manager`](crate::radio::Manager): on the same chip
/// through its `handle`, or over a serial link. The gateway starts the manager, and again if that says that it has
/// been reset. If there is no answer, the error is [`Error::NotStarted`]: readings are still taken, and it asks again.
pub struct Gateway<'a> {
    config: Config,
    layout: Layout,
    terms: (Setup, NodeTerms),
    power: Power,
    dice: Dice,
    ledger: Ledger<'a>,
    queue: Queue<'a>,
    outbox: Outbox<24, 1024>,
    /// The cell that the stack was last given, if it is for a message, and which.
    job: Option<(Cell, usize)>,
    slotframe: Option<u32>,
    /// The first slotframe of this run, and the last slot that the stack has asked about.
    pub(super) run: Option<u32>,
    slot: u16,
    has_started: bool,
    /// If it directs its stack's scanning: the slotframes for which it will still call the nodes that look for the time.
    pub(super) calling: Option<u32>,
    overview: Overview,
    /// The manager's last beacon, and the slotframe from which it wants a report of everyone.
    beacon: Option<(Outgoing, u32)>,
    /// The readings that the sensors have said they have lost, and those for which there was no row.
    lost: u64,
}

impl<'a> Gateway<'a> {
    /// Readings wait in `queue` until they are taken: see [`Config::queue_bytes`]. A `config` that cannot work is
    /// [`Error::Full`].
    pub fn new(
        address: Address,
        config: &Config,
        planning: &Planning,
        rows: &'a mut [Row],
        queue: &'a mut [u8],
    ) -> Result<Self, Error> {
        let layout = config.layout(queue)?;
        Ok(Self {
            config: *config,
            layout,
            terms: planning.terms(address, config, layout),
            power: planning.power,
            dice: Dice::of(address.0),
            ledger: Ledger::new(rows),
            queue: Queue::new(queue, config.reading_bytes),
            outbox: Outbox::new(),
            job: None,
            slotframe: None,
            run: None,
            slot: 0,
            has_started: false,
            calling: None,
            overview: Overview::default(),
            beacon: None,
            lost: 0,
        })
    }

    /// Takes the oldest reading that has come. Each is handed over once, however often it arrives.
    pub fn next_reading(&mut self) -> Option<Reading> {
        let Carried { round, sensor, value } = self.queue.first()?;
        let round = self.queue.round().wrapping_sub(self.queue.age(round).into());
        let reading = Reading { sensor, round, value: Vec::from_slice(value).ok()? };
        self.queue.remove_first();
        Some(reading)
    }

    /// The readings that queues are known to have dropped, this one's included. A few may have arrived all the same.
    pub fn lost_readings(&self) -> u64 {
        self.lost + u64::from(self.queue.lost)
    }

    /// The present round, the slots of it that have passed, and all its slots.
    pub(super) fn time(&self) -> (u32, u32, u32) {
        let (slotframes, slots) = (u32::from(self.config.slotframes.get()), u32::from(self.config.slots));
        (
            self.queue.round(),
            self.slotframe.unwrap_or(0) % slotframes * slots + u32::from(self.slot),
            slotframes * slots,
        )
    }

    /// Where the network stood when the slotframe began.
    pub fn overview(&self) -> Overview {
        self.overview
    }

    /// As for a node. It has the manager decide the slotframe's orders.
    pub fn begin_slotframe(&mut self, slotframe: u32, manage: Ask) -> Result<(), Error> {
        let last = self.slotframe.replace(slotframe);
        if last == Some(slotframe) {
            return Ok(());
        }
        (self.run, self.slot) = (self.run.or(Some(slotframe)), 0);
        if last > Some(slotframe) {
            self.ledger.start_again();
        }
        self.queue.begin_round(self.config.round(slotframe));
        self.outbox.begin_slotframe(slotframe, &mut self.dice);
        self.job = None;
        let is_alone = last.is_none() || self.ledger.rows().iter().all(|row| row.told != last);
        self.calling = self.calling.map(|left| if is_alone { NEW } else { left.saturating_sub(1) });
        if Layout::has_pleas(slotframe) {
            self.greet(last);
        }

        // At first, the manager may be one that was started for something else.
        let round = Request::Round(slotframe);
        let mut answer = if self.has_started { manage(&round) } else { Some(Response::Refused(Error::NotStarted)) };
        if answer == Some(Response::Refused(Error::NotStarted)) {
            ask(manage, &Request::ManageNodes(self.terms.0, self.terms.1))?;
            self.has_started = true;
            answer = manage(&round);
        }
        if let (Response::Overview(overview), Response::Concerns { left_out, duplicate }) =
            (answered(answer)?, ask(manage, &Request::Concerns)?)
        {
            let rounds_left = overview.rounds_left.map(|left| left / u64::from(self.config.slotframes.get()));
            self.overview = Overview { rounds_left, left_out, duplicate, ..overview };
        }
        while let Response::Outgoing(Some(message)) = ask(manage, &Request::Outgoing)? {
            self.post(&message);
            if let Ok((Message::Beacon(beacon), _)) = <Message>::read(message.bytes()) {
                self.beacon = Some((message, beacon.since));
            }
        }
        Ok(())
    }

    fn post(&mut self, message: &Outgoing) {
        let last = last_on_route(message.bytes()).filter(|_| message.way() != Way::Broadcast);
        self.outbox.push(message, last.map(|last| self.down(last)));
        self.job = None;
    }

    /// Settled children hear no broadcast. So those that sent in the `last` slotframe, and owe a new manager a report,
    /// get its beacon for themselves.
    fn greet(&mut self, last: Option<u32>) {
        let Some((beacon, since)) = &self.beacon else { return };
        for at in self.dice.tour(0..self.ledger.rows().len()) {
            let (row, own) = (self.ledger.rows()[at], self.layout.own(self.ledger.rows()[at].address));
            if row.told == last && row.reported < Some(*since) && self.outbox.has_room() {
                Outgoing::relayed(Way::Shared(row.address), beacon.bytes())
                    .inspect(|copy| self.outbox.push(copy, Some(own)));
            }
        }
    }

    fn down(&self, sensor: Address) -> Spot {
        self.ledger.get(sensor).and_then(|row| row.down).unwrap_or(self.layout.own(sensor))
    }

    /// As for a node, but it gives only the cells in which to send.
    pub fn next_cell(&mut self, slot: u16) -> Option<Cell> {
        let slotframe = self.slotframe?;
        self.slot = slot;
        let message = self.outbox.next(self.layout, slot, &|child| Some(self.down(child)));
        let channel = if self.calling.is_some() { Layout::beacon_channel(self.terms.0.address, slotframe) } else { 0 };
        let own = Spot { channel, ..self.layout.advertisement(self.terms.0.address) }.cell(Action::Advertise);
        let beacons =
            [Some(own).filter(|cell| cell.slot >= slot), self.layout.call(slot).filter(|_| self.calling > Some(0))];
        let beacon = beacons.into_iter().flatten().min_by_key(|cell| cell.slot);
        self.job = message.filter(|(cell, _)| beacon.is_none_or(|beacon| cell.slot <= beacon.slot));
        self.job.map(|(cell, _)| cell).or(beacon)
    }

    /// As for a node.
    pub fn frame(&mut self) -> Frame {
        self.job.map_or(Frame::default(), |(_, at)| self.outbox.frame(at, self.config.reading_bytes))
    }

    /// As for a node.
    pub fn sent(&mut self, acknowledged: bool) {
        if let Some((cell, at)) = self.job.take() {
            self.outbox.sent(at, cell, acknowledged, self.layout, &mut self.dice);
        }
    }

    /// As for a node. It changes none of the gateway's cells.
    pub fn receive(&mut self, from: Address, signal: i8, frame: &[u8], manage: Ask) -> Result<(), Error> {
        let content = frame::read(frame, self.config.reading_bytes)?;
        let (slotframe, round) = (self.slotframe.ok_or(Error::NotStarted)?, self.queue.round());
        let records = match content {
            Content::Control { message, .. } => return self.take_message(from, signal, message, manage),
            Content::Up { records, .. } => records,
        };
        let mut outcome = Ok(());
        for record in records {
            match record {
                Record::Reading(reading) => {
                    match self
                        .ledger
                        .open(reading.sensor, round)
                        .and_then(|row| row.note(self.queue.age(reading.round)))
                    {
                        Some(true) => self.queue.push(reading),
                        Some(false) => {}
                        None => self.lost += 1,
                    }
                }
                Record::Message(message) => outcome = outcome.and(self.take_message(from, signal, message, manage)),
            }
        }
        // The manager needs to hear of a child once in a slotframe.
        let row = self.ledger.open(from, round);
        if row.is_none_or(|row| row.told.replace(slotframe) != Some(slotframe)) {
            ask(manage, &Request::Heard { from, signal, message: Vec::new() })?;
        }
        outcome
    }

    fn take_message(&mut self, from: Address, signal: i8, message: &[u8], manage: Ask) -> Result<(), Error> {
        let (read, rest) = <Message>::read(message)?;
        if let Message::Report(report) = read
            && Some(report.round) <= self.slotframe
            // A sensor that only asks to join must not take a row.
            && (report.sends.is_some() || self.ledger.get(report.head.sensor).is_some())
            && let Some(row) = self.ledger.open(report.head.sensor, self.queue.round())
            && row.reported < Some(report.round)
        {
            // A report that lists neighbours may have had no room for the count.
            if !rest.is_empty() || report.neighbours.is_empty() {
                // A count that has fallen has started again, after a reset.
                let Remarks { lost, receipt, .. } = Remarks::read(rest);
                self.lost += u64::from(lost.checked_sub(row.lost).unwrap_or(lost));
                (row.lost, row.receipt) = (lost, receipt.or(row.receipt));
            }
            row.reported = Some(report.round);
            row.down = report.sends.map(|duty| self.layout.down(duty.block));
        }
        let message = Vec::from_slice(message).map_err(|_| Error::Damaged)?;
        ask(manage, &Request::Heard { from, signal, message }).map(drop)
    }
}

fn ask(manage: Ask, request: &Request) -> Result<Response, Error> {
    answered(manage(request))
}

fn answered(answer: Option<Response>) -> Result<Response, Error> {
    match answer.ok_or(Error::NotStarted)? {
        Response::Refused(error) => Err(error),
        response => Ok(response),
    }
}

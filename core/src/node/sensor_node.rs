//! A sensor's node. It decides what the radio does in each slot, and its [`Sensor`] what is said to the manager.

use heapless::Vec;

use super::block::{Listening, Sending, Turn};
use super::config::Config;
use super::flaw::Flaw;
use super::frame::{self, Carried, Content, Frame, Packer, Record};
use super::layout::{Action, Cell, Layout, Spot};
use super::mote::Sighting;
use super::outbox::Outbox;
use super::queue::Queue;
use super::search::{CUT_OFF, STRANDED, Search, Standing};
use crate::dice::Dice;
use crate::messages::{Address, Downlink, Way};
use crate::radio::{ALERT, ATTEMPTS, Heard, LISTENS, Pace, Sensor};
use crate::{Battery, Error, Resource, Role};

// These times are in slotframes.

/// How long a node listens in the shared cells once it has found a parent. It hears a beacon of each neighbour meanwhile.
const AWAKE: u8 = Pace::Quiet.beacons() as u8 * 3 / 2;
/// A node that has had no parent for this long listens in them only for `AWAKE` in each such time.
const HOPE: u32 = 256;
/// After it has passed on a plea, it listens in its own cell and its down cell for so long.
const HELPFUL: u8 = 2 * Pace::Quiet.nap() as u8;
/// So often all nodes wake for so long, to hear each other's beacons.
const ROLL_CALL: (u32, u8) = (Pace::Quiet.memory() / 2, Pace::Quiet.beacons() as u8);
/// For how long it tells its children of a new manager.
const GREETING: u8 = 3 * Pace::Quiet.nap() as u8;

/// Where a node's stack is to take its time from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Clock {
    /// From the parent, which acknowledges.
    Parent(Address),
    /// From where it does now, since the node has no such parent.
    Keep,
    /// The node has long been without the parent that it had, and the sink may have another time by now. If the node
    /// [directs the scanning](super::Mote::direct_scanning), it is looking for that. Otherwise the stack should leave, scan
    /// for beacons, and then start a new node.
    Lost,
}

/// What the cell that the stack was last given is for.
#[derive(Clone, Copy)]
enum Job {
    /// Nothing is sent in it.
    Rest,
    /// A frame for the parent, with so many messages. `more` is whether anything had to be left out.
    Up { messages: u8, more: bool },
    /// This message of the outbox.
    Control(Cell, u8),
    /// A beacon for a child, which may not know of a new manager.
    Greeting,
}

/// A sensor's whole part in the network. It keeps nothing in flash: after a reset it joins again.
pub struct Node<'a> {
    config: Config,
    layout: Layout,
    sensor: Sensor,
    dice: Dice,
    queue: Queue<'a>,
    outbox: Outbox<10, 384>,
    children: Vec<Listening, LISTENS, u8>,
    job: Job,
    slotframe: Option<u32>,
    /// If it directs its stack's scanning.
    search: Option<Search>,
    /// Whether it has cells of its own in this slotframe, which takes the time.
    is_running: bool,
    /// The round of the last reading that it was given.
    submitted: Option<u32>,
    /// The bytes of readings that were left waiting by the last slotframe.
    backlog: u32,
    sending: Sending,
    /// Where it hears its parent. It keeps that when it gives up its block, since the manager may not know.
    down: Option<Spot>,
    /// The slot of the stack's own beacon in this slotframe.
    advertisement: Option<Spot>,
    /// The slotframes for which it has had no working parent.
    adrift: u32,
    /// The slotframes for which it will still listen in the shared cells, its down cell and its own, and greet its children.
    awake: u8,
    alert: u8,
    helpful: u8,
    greeting: u8,
    /// The last that came, and whether the application has taken it.
    downlink: Option<(Downlink, bool)>,
}

impl<'a> Node<'a> {
    /// A node that has just been switched on. Readings wait in `queue`: see [`Config::queue_bytes`]. A `config`
    /// that cannot work is [`Error::Full`].
    pub fn new(address: Address, config: &Config, queue: &'a mut [u8]) -> Result<Self, Error> {
        Ok(Self {
            config: *config,
            layout: config.layout(queue)?,
            sensor: Sensor::at_pace(address, Pace::Quiet),
            dice: Dice::of(!address.0),
            queue: Queue::new(queue, config.reading_bytes),
            outbox: Outbox::new(),
            children: Vec::new(),
            job: Job::Rest,
            slotframe: None,
            search: None,
            is_running: false,
            submitted: None,
            backlog: 0,
            sending: Sending::new(),
            down: None,
            advertisement: None,
            adrift: 0,
            awake: 0,
            alert: 0,
            helpful: 0,
            greeting: 0,
            downlink: None,
        })
    }

    /// [`Self::new`], which refuses all that [`Config::check`] does too, and names the cause.
    pub fn checked(address: Address, config: &Config, queue: &'a mut [u8]) -> Result<Self, Flaw> {
        config.check_with_queue(queue.len())?;
        Self::new(address, config, queue).map_err(|_| Flaw::ShortQueue)
    }

    /// Why [`Self::submit`] would refuse a reading of so many bytes now.
    pub fn check_reading(&self, bytes: usize) -> Result<(), Flaw> {
        Err(match self.slotframe {
            None => Flaw::EarlyReading,
            Some(_) if bytes > self.config.reading_bytes.into() => Flaw::OversizeReading,
            Some(_) if self.submitted == Some(self.queue.round()) => Flaw::SecondReading,
            Some(_) => return Ok(()),
        })
    }

    /// [`Self::submit`], with an error that names the cause.
    pub fn submit_checked(&mut self, value: &[u8]) -> Result<u32, Flaw> {
        self.check_reading(value.len())?;
        self.submit(value).map_err(|_| Flaw::SecondReading)
    }

    /// Hands over the reading of this round, and returns the round. A short one is filled up with zeros. It goes
    /// out in the same round if it comes before the node's cells.
    ///
    /// A reading that is too long, or a second in one round, is [`Error::Full`]. Before the first slotframe the
    /// error is [`Error::NotStarted`].
    pub fn submit(&mut self, value: &[u8]) -> Result<u32, Error> {
        self.submit_as(self.sensor.address(), value)
    }

    /// [`Self::submit`], for a node that makes several readings in a round. A reading is known by its round and its
    /// `source`, so each further one needs an address that nothing else in the network has, and a row in the gateway.
    /// A second reading of such a source in one round is passed over.
    pub fn submit_as(&mut self, source: Address, value: &[u8]) -> Result<u32, Error> {
        let is_own = source == self.sensor.address();
        let round = self.slotframe.map(|_| self.queue.round()).ok_or(Error::NotStarted)?;
        Error::room(Resource::Bytes, value.len(), self.config.reading_bytes.into())?;
        Error::room(Resource::Readings, 1 + usize::from(is_own && self.submitted == Some(round)), 1)?;
        self.queue.push(Carried { round: round as u8, sensor: source, value });
        self.submitted = if is_own { Some(round) } else { self.submitted };
        Ok(round)
    }

    /// Takes the message that has come down for the application, if there is one. Only then is its sender told that it
    /// has arrived. A newer one replaces one that has not been taken.
    pub fn take_downlink(&mut self) -> Option<&Downlink> {
        let (downlink, is_taken) = self.downlink.as_mut().filter(|(_, is_taken)| !is_taken)?;
        *is_taken = true;
        self.sensor.confirm(downlink.number);
        Some(downlink)
    }

    fn hear_downlink(&mut self, message: &[u8], trailer: usize) {
        // The message's checksum follows it.
        let Some(new) =
            message.len().checked_sub(trailer + 4).and_then(|at| Downlink::read(message.get(at..at + trailer)?))
        else {
            return;
        };
        match &self.downlink {
            Some((last, true)) if last.number == new.number => self.sensor.confirm(new.number),
            _ => self.downlink = Some((new, false)),
        }
    }

    /// As [`Sensor::set_role`]. A leaf does not send the stack's beacons either.
    pub fn set_role(&mut self, role: Role) {
        self.sensor.set_role(role);
    }

    /// Call it before a slotframe's first slot, with the absolute slot number divided by [`Config::slots`], and the µJ
    /// that the battery has left. If the numbers start again, the node joins anew, and the readings that wait are lost.
    pub fn begin_slotframe(&mut self, slotframe: u32, battery: Battery) -> Clock {
        if self.slotframe.replace(slotframe) != Some(slotframe) {
            self.queue.begin_round(self.config.round(slotframe));
            self.search.iter_mut().for_each(Search::age);
            // Without the time, all but the queue stands still.
            self.is_running = !self.search.as_ref().is_some_and(Search::is_lost);
            if self.is_running {
                self.enter(slotframe, battery);
            }
            self.plan_search(slotframe);
        }
        let is_cut_off = self.down.is_some() && self.adrift.max(self.sensor.silence()) > CUT_OFF;
        match self.sensor.sends() {
            _ if self.search.as_ref().map_or(is_cut_off, Search::is_lost) => Clock::Lost,
            Some(duty) if self.adrift == 0 => Clock::Parent(duty.peer),
            _ => Clock::Keep,
        }
    }

    pub(super) fn begin_search(&mut self) {
        self.search = Some(Search::new());
    }

    fn plan_search(&mut self, slotframe: u32) {
        let Some(search) = &mut self.search else { return };
        let standing = Standing {
            stalled: self.sending.stalled,
            patience: self.sensor.patience(),
            is_adrift: self.adrift > 0,
            is_awake: self.awake > 0,
            misses_a_child: self.sensor.silences().any(|(_, silence)| silence > ATTEMPTS.into()),
            is_leaf: self.sensor.role().leaf,
        };
        search.plan(slotframe, &standing, self.layout, &mut self.dice);
    }

    pub(super) fn time_rank(&self) -> u8 {
        self.search.as_ref().map_or(1, Search::rank)
    }

    pub(super) fn take_time(&mut self, Sighting { from, came, slotframe, slot, rank }: Sighting) -> bool {
        let (Some(search), Some(own)) = (&mut self.search, self.slotframe) else { return false };
        // To the nearest slotframe, so that all nodes which hold a reading give it the same number.
        let (later, half) = (i32::from(slot) - i32::from(came), i32::from(self.config.slots / 2));
        let shift =
            slotframe.wrapping_sub(own).wrapping_add(u32::from(later > half)).wrapping_sub(u32::from(later < -half));
        let jumped = shift != 0 || later.abs() > i32::from(self.config.slots / 8);
        if !jumped && !search.trusts(from, rank) {
            return false;
        }
        if jumped || search.is_lost() {
            let rounds = shift.cast_signed().div_euclid(self.config.slotframes.get().into()).cast_unsigned();
            self.queue.renumber(rounds);
            self.submitted = self.submitted.map(|round| round.wrapping_add(rounds));
            self.sensor.resume();
            (self.slotframe, self.is_running, self.adrift) = (Some(slotframe), false, 0);
        }
        search.found(from, rank, jumped);
        true
    }

    fn enter(&mut self, slotframe: u32, battery: Battery) {
        if self.sensor.round() > Some(slotframe) {
            (self.down, self.submitted, self.adrift) = (None, None, 0);
        }
        self.outbox.begin_slotframe(slotframe, &mut self.dice);
        [&mut self.awake, &mut self.alert, &mut self.helpful, &mut self.greeting]
            .into_iter()
            .for_each(|left| *left = left.saturating_sub(1));
        if slotframe.is_multiple_of(ROLL_CALL.0) {
            self.awake = self.awake.max(ROLL_CALL.1);
        }
        if core::mem::replace(&mut self.backlog, self.queue.waiting() as u32) > self.backlog || self.backlog == 0 {
            self.sensor.note_catching_up();
        }
        // A report that is made while nothing moves would expire on its way.
        if self.sending.stalled == 0 {
            self.sensor.note_lost(self.queue.lost);
        }
        let held = self.sensor.sends();
        self.sensor.begin_round(slotframe, battery);
        self.seek_help();
        self.collect(None);

        self.sending.begin_slotframe(self.sensor.sends() != held);
        self.job = Job::Rest;
        self.down = self.sensor.sends().map(|duty| self.layout.down(duty.block)).or(self.down);
        self.children.clear();
        self.children.extend(self.sensor.silences().filter_map(|(block, silence)| Listening::new(block, silence)));
        self.advertisement = self.advertisement(slotframe);
    }

    fn advertisement(&self, slotframe: u32) -> Option<Spot> {
        // Only a node with a way to the sink passes its time on, or a network that has lost its sink would never end.
        let has_way = self.adrift == 0 && self.sending.stalled < STRANDED;
        let is_current = has_way || self.search.as_ref().is_some_and(Search::is_new);
        let address = self.sensor.address();
        let channel = if self.search.is_some() { Layout::beacon_channel(address, slotframe) } else { 0 };
        let spot = Spot { channel, ..self.layout.advertisement(address) };
        let is_free = [self.down, Some(self.layout.own(address))].iter().flatten().all(|other| other.slot != spot.slot);
        let is_due = Layout::advertises(address, slotframe) || (self.awake > 0 && is_free);
        (is_current && is_due && !self.sensor.role().leaf).then_some(spot)
    }

    /// A node with no working parent listens for beacons.
    fn seek_help(&mut self) {
        self.adrift = if self.sensor.is_adrift() { self.adrift.saturating_add(1) } else { 0 };
        if self.adrift > 0 && (self.adrift < HOPE || self.adrift % HOPE < AWAKE.into()) {
            // One that still has its block has heard its neighbours before.
            self.awake = self.awake.max(if self.sensor.sends().is_none() && self.adrift < HOPE { AWAKE } else { 1 });
        }
    }

    fn collect(&mut self, down: Option<Spot>) {
        while let Some(message) = self.sensor.next_message() {
            self.outbox.push(&message, down.filter(|_| matches!(message.way(), Way::Shared(_))));
        }
    }

    /// The first cell from `slot` on, if nothing comes before it. After that cell, ask again from the slot that follows it.
    /// A scan may take several.
    pub fn next_cell(&mut self, slot: u16) -> Option<Cell> {
        let slotframe = self.slotframe?;
        let own = self.is_running.then(|| self.own_cell(slot, slotframe)).flatten();
        let free = slot..own.map_or(self.config.slots, |(cell, _)| cell.slot);
        let search = self.search.as_ref().and_then(|search| search.cell(free, slotframe, self.layout));
        let best = search.map(|cell| (cell, Job::Rest)).or(own);
        self.job = best.map_or(Job::Rest, |(_, job)| job);
        best.map(|(cell, _)| cell)
    }

    fn own_cell(&self, slot: u16, slotframe: u32) -> Option<(Cell, Job)> {
        let layout = self.layout;
        let mut best: Option<(Cell, Job)> = None;
        // Of two in one slot, the first that is offered wins.
        let mut offer = |spot: Option<Spot>, action, job| {
            if let Some(spot) =
                spot.filter(|spot| spot.slot >= slot && best.is_none_or(|(cell, _)| spot.slot < cell.slot))
            {
                best = Some((spot.cell(action), job));
            }
        };
        let dedicated = |(first, end): (u16, u16), channel| {
            let number = Some(first.max(Layout::dedicated(slot))).filter(|number| *number < end)?;
            Some(Spot { slot: layout.slot(number)?, channel })
        };
        if let Some(duty) = self.sensor.sends() {
            let spot = dedicated(self.sending.cells(duty.block), duty.block.channel);
            offer(spot, Action::Send(duty.peer), Job::Up { messages: 0, more: true });
        }
        let has_room = self.queue.has_room(self.config.readings_per_packet.get().into(), self.sending.stalled);
        for child in &self.children {
            offer(dedicated(child.cells(has_room), child.channel), Action::Listen, Job::Rest);
        }

        let down_of = |child| self.sensor.block_of(child).map(|block| layout.down(block));
        if let Some((cell, at)) = self.outbox.next(layout, slot, &down_of) {
            offer(Some(Spot { slot: cell.slot, channel: cell.channel }), cell.action, Job::Control(cell, at as u8));
        }
        offer(self.advertisement, Action::Advertise, Job::Rest);
        let has_orders = Layout::has_orders(slotframe);
        offer(self.down.filter(|_| has_orders || self.awake + self.alert > 0), Action::Listen, Job::Rest);
        let is_wanted =
            Layout::has_pleas(slotframe) || self.awake + self.helpful > 0 || (has_orders && self.adrift > 0);
        offer(is_wanted.then(|| layout.own(self.sensor.address())), Action::Listen, Job::Rest);
        if has_orders && self.greeting > 0 {
            self.sensor.listens().for_each(|duty| offer(down_of(duty.peer), Action::Send(duty.peer), Job::Greeting));
        }
        offer(layout.shared(slot, 0).filter(|_| self.awake > 0).map(|(_, spot)| spot), Action::Listen, Job::Rest);
        best
    }

    /// What to send in the cell that [`Self::next_cell`] gave last.
    pub fn frame(&mut self) -> Frame {
        let size = self.config.reading_bytes;
        match self.job {
            Job::Rest => Frame::default(),
            Job::Control(_, at) => self.outbox.frame(at.into(), size),
            Job::Greeting => {
                self.sensor.beacon().map_or(Frame::default(), |own| Frame::control(own.bytes(), None, size))
            }
            Job::Up { .. } => {
                // Messages go first. Readings could otherwise crowd out the reports that would bring them more cells.
                let mut packer = Packer::new();
                let messages = self.outbox.upward().take_while(|message| packer.message(message)).count();
                let most =
                    if self.sending.turn == Turn::CheckIn { 0 } else { self.config.readings_per_packet.get().into() };
                let more = self.queue.fly(most, |reading| packer.reading(reading)) > 0
                    || self.outbox.upward().nth(messages).is_some();
                self.job = Job::Up { messages: messages as u8, more };
                packer.finish(self.sending.wait(more), size)
            }
        }
    }

    /// Call it after the attempt to send a [`Self::frame`]. For a broadcast, `acknowledged` says nothing.
    pub fn sent(&mut self, acknowledged: bool) {
        match core::mem::replace(&mut self.job, Job::Rest) {
            Job::Rest | Job::Greeting => {}
            Job::Control(cell, at) => self.outbox.sent(at.into(), cell, acknowledged, self.layout, &mut self.dice),
            Job::Up { messages, more } => {
                self.queue.land(acknowledged);
                self.outbox.remove_upward(if acknowledged { messages } else { 0 });
                if let (Some(search), Some(duty), true) = (&mut self.search, self.sensor.sends(), acknowledged) {
                    search.acknowledged(duty.peer, self.sending.turn != Turn::CheckIn);
                }
                self.sensor.attempted(acknowledged, self.sending.sent(acknowledged, more));
                if self.sending.turn == Turn::Packets(ATTEMPTS - 3) {
                    // Over a link that loses much, orders need more tries too.
                    self.alert = self.alert.max(1 + ALERT);
                }
            }
        }
    }

    /// Call it for each frame that has come for this node or for all, with its signal in dBm and its slot. One that
    /// cannot be read is an error, and is ignored.
    pub fn receive(&mut self, from: Address, signal: i8, slot: u16, frame: &[u8]) -> Result<(), Error> {
        // The outbox may shift under a message that has been handed out, which is then sent again.
        self.job = Job::Rest;
        match frame::read(frame, self.config.reading_bytes)? {
            Content::Up { cells, records } => {
                let number = Layout::dedicated(slot);
                self.sensor.hear(from, signal, Some(number), &[])?;
                self.children.iter_mut().for_each(|child| child.hear(number, cells));
                for record in records {
                    match record {
                        Record::Reading(reading) => self.queue.push(reading),
                        // The frame has been acknowledged, so one bad message must not cost its readings.
                        Record::Message(message) => self.take_message(from, signal, message, None).unwrap_or(()),
                    }
                }
                Ok(())
            }
            Content::Control { message, down } => self.take_message(from, signal, message, down),
        }
    }

    fn take_message(&mut self, from: Address, signal: i8, message: &[u8], down: Option<Spot>) -> Result<(), Error> {
        match self.sensor.hear(from, signal, None, message)? {
            // Its answer will come down the same way.
            Heard::Plea => (self.helpful, self.alert) = (HELPFUL, HELPFUL),
            Heard::NewManager => self.greeting = GREETING,
            Heard::Order => self.alert = self.alert.max(1 + ALERT),
            Heard::Downlink(trailer) => self.hear_downlink(message, trailer),
            Heard::Way => self.search.iter_mut().for_each(|search| search.hear_of(from)),
            Heard::Other => {}
        }
        self.collect(down.filter(|down| self.layout.is_down(*down)));
        Ok(())
    }
}

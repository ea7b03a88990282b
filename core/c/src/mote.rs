//! A whole node, with its queues and retries: a sensor's, or the sink's gateway. The stack makes the same calls of both.

use core::ffi::{c_char, c_void};
use core::num::NonZeroU16;

use sinkplan_core::Error;
use sinkplan_core::node::{ADVERTISE_EVERY, Action, Clock, Config, Flaw, MAX_FRAME, Mote, Node, Sighting, Sizes};
use sinkplan_core::radio::Address;

use crate::error::{SINKPLAN_NO_MEMORY, code, sinkplan_result};
use crate::memory::{Block, copy_out, slice};
use crate::sink::{battery, sinkplan_role};

/// The most bytes in a mote's frame.
pub const SINKPLAN_MAX_FRAME: usize = 98;
/// What a secured stack with long addresses adds to a frame for one neighbour, and to one for all. The prices assume these.
pub const SINKPLAN_UNICAST_BYTES: usize = 29;
pub const SINKPLAN_BROADCAST_BYTES: usize = 22;
/// A whole acknowledgement, and a whole beacon of the stack's own.
pub const SINKPLAN_ACKNOWLEDGEMENT_BYTES: usize = 25;
pub const SINKPLAN_ADVERTISEMENT_BYTES: usize = 43;
const _: () = assert!(SINKPLAN_MAX_FRAME == MAX_FRAME && SINKPLAN_UNICAST_BYTES == Sizes::UNICAST);
const _: () = assert!(SINKPLAN_BROADCAST_BYTES == Sizes::BROADCAST);
const _: () = assert!(SINKPLAN_ACKNOWLEDGEMENT_BYTES == Sizes::ACKNOWLEDGEMENT);
const _: () = assert!(SINKPLAN_ADVERTISEMENT_BYTES == Sizes::ADVERTISEMENT);
/// A settled sensor sends one such beacon in so many slotframes.
pub const SINKPLAN_ADVERTISE_EVERY: u32 = 14;
const _: () = assert!(SINKPLAN_ADVERTISE_EVERY == ADVERTISE_EVERY);
/// The part of `SINKPLAN_MOTE_BYTES` that is not the queue.
pub const SINKPLAN_MOTE_BASE_BYTES: usize = 1600;
const _: () = assert!(size_of::<Node>() + size_of::<sinkplan_mote>() + align_of::<Node>() <= SINKPLAN_MOTE_BASE_BYTES);

/// In a cell: listen, and acknowledge a frame that is for this node.
pub const SINKPLAN_LISTEN: u8 = 0;
/// In a cell: send the mote's frame to the neighbour `to`, once, and wait for its acknowledgement.
pub const SINKPLAN_SEND: u8 = 1;
/// In a cell: send the mote's frame to all.
pub const SINKPLAN_SEND_TO_ALL: u8 = 2;
/// In a cell: send a beacon of the stack's own. Any channel will do, unless the mote directs the scanning. Then
/// `channel` says which of two to use: 0 or 1.
pub const SINKPLAN_ADVERTISE: u8 = 3;
/// In a cell, if the mote directs the scanning: listen for such a beacon for `to` whole slots, on that one of the two
/// channels. If one comes, call `sinkplan_mote_found_time`.
pub const SINKPLAN_SCAN: u8 = 4;

/// A sensor's node, inside the memory given to `sinkplan_mote_init`, or the sink's: see `sinkplan_gateway_init`.
pub struct sinkplan_mote {
    // Behind a trait, a program links only the kind that it makes. These are pointers since others lead there too.
    mote: *mut dyn Mote,
    sensor: *mut Node<'static>,
}

impl sinkplan_mote {
    /// `mote` must lie in the same memory as this will.
    pub fn of_sink(mote: *mut dyn Mote) -> Self {
        Self { mote, sensor: core::ptr::null_mut() }
    }

    fn mote(&mut self) -> &mut dyn Mote {
        // SAFETY: it lies in the same memory as this, which the header has one thread use at a time.
        unsafe { &mut *self.mote }
    }

    pub fn sensor(&mut self) -> Result<&mut Node<'static>, Error> {
        // SAFETY: as in `mote`, unless it is null.
        unsafe { self.sensor.as_mut() }.ok_or(Error::Unsupported)
    }
}

/// What every mote of a network must have alike. Start from `sinkplan_default_config` and change fields.
#[repr(C)]
pub struct sinkplan_config {
    /// The slots of a slotframe: at least 128, and with no factor in common with `channels`.
    pub slots: u16,
    /// The slotframes of a round. A slotframe must be short enough for the stack to keep time.
    pub slotframes: u16,
    pub readings_per_packet: u16,
    /// The length of the stack's hopping sequence.
    pub channels: u8,
    pub reading_bytes: u8,
}

impl sinkplan_config {
    /// Counts of 0 are taken as 1.
    pub fn config(&self) -> Config {
        let (mut config, count) = (Config::default(), |count| NonZeroU16::new(count).unwrap_or(NonZeroU16::MIN));
        (config.slots, config.channels, config.reading_bytes) = (self.slots, self.channels, self.reading_bytes);
        (config.slotframes, config.readings_per_packet) = (count(self.slotframes), count(self.readings_per_packet));
        config
    }
}

/// Where the stack is to take its time from. With neither flag, it goes on as it is.
#[repr(C)]
pub struct sinkplan_clock {
    pub parent: u16,
    /// From `parent`, which acknowledges.
    pub has_parent: bool,
    /// The mote has long been without the parent that it had. Unless it directs the scanning, leave, scan for
    /// beacons, and build the mote anew.
    pub is_lost: bool,
}

/// A slot in which the radio is needed.
#[repr(C)]
pub struct sinkplan_cell {
    pub slot: u16,
    /// The neighbour for `SINKPLAN_SEND`, and the slots for `SINKPLAN_SCAN`.
    pub to: u16,
    /// The channel offset.
    pub channel: u8,
    pub action: u8,
    /// Whether it is for packets to a parent, and not for the messages that run the network.
    pub dedicated: bool,
}

/// A round of 10 s, on 16 channels, with 12 readings of 2 bytes in a packet.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_default_config() -> sinkplan_config {
    let Config { slots, slotframes, channels, reading_bytes, readings_per_packet, .. } = Config::default();
    let (slotframes, readings_per_packet) = (slotframes.get(), readings_per_packet.get());
    sinkplan_config { slots, slotframes, readings_per_packet, channels, reading_bytes }
}

/// Returns null, or a text that says why `config` would work badly or not at all. Call it once before a mote is built.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_config_flaw(config: &sinkplan_config) -> *const c_char {
    text(config.config().check())
}

/// The same for a sensor's mote in so many `bytes`, whose queue may be too short.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_flaw(config: &sinkplan_config, bytes: usize) -> *const c_char {
    text(config.config().check_with_queue(bytes.saturating_sub(SINKPLAN_MOTE_BASE_BYTES)))
}

/// Returns null, or a text that says why `sinkplan_mote_submit` would refuse a reading of `len` bytes now.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_reading_flaw(mote: &mut sinkplan_mote, len: usize) -> *const c_char {
    mote.sensor().map_or(c"a sink makes no readings".as_ptr(), |node| text(node.check_reading(len)))
}

fn text(checked: Result<(), Flaw>) -> *const c_char {
    checked.err().map_or(core::ptr::null(), |flaw| flaw.as_c_str().as_ptr())
}

/// Builds a sensor's mote in `memory`: see `SINKPLAN_MOTE_BYTES`. A `config` that cannot work, or a queue with no room for
/// one packet, is `SINKPLAN_FULL`: `sinkplan_mote_flaw` says which.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_mote_init(
    memory: *mut c_void,
    bytes: usize,
    address: u16,
    config: &sinkplan_config,
    mote: &mut *mut sinkplan_mote,
) -> sinkplan_result {
    *mote = core::ptr::null_mut();
    let Some(room) = bytes.checked_sub(SINKPLAN_MOTE_BASE_BYTES) else { return SINKPLAN_NO_MEMORY };
    // SAFETY: as the header says.
    let mut block = unsafe { Block::new(memory, bytes) };
    match Node::new(Address(address), &config.config(), block.fill(room, || 0)) {
        Ok(node) => {
            let node = block.place(node).map(core::ptr::from_mut).map(|sensor| sinkplan_mote { mote: sensor, sensor });
            block.finish(node, mote)
        }
        Err(error) => code::<()>(Err(error)),
    }
}

/// For a sensor's application: hands over the reading of this round. A short one is filled up with zeros. One that is
/// too long, or a second in one round, is `SINKPLAN_FULL`. Before the first slotframe it is `SINKPLAN_NOT_STARTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_mote_submit(
    mote: &mut sinkplan_mote,
    value: *const u8,
    len: usize,
) -> sinkplan_result {
    // SAFETY: as the header says.
    code(mote.sensor().and_then(|node| node.submit(unsafe { slice(value, len) })))
}

/// `sinkplan_mote_submit`, for a sensor that makes several readings in a round. Each further one needs a `source`: an
/// address that nothing else in the network has, and that counts among the gateway's sensors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_mote_submit_as(
    mote: &mut sinkplan_mote,
    source: u16,
    value: *const u8,
    len: usize,
) -> sinkplan_result {
    // SAFETY: as the header says.
    let value = unsafe { slice(value, len) };
    code(mote.sensor().and_then(|node| node.submit_as(Address(source), value)))
}

/// Says what a sensor does, which it tells the manager. Call it again after each `sinkplan_mote_init`.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_set_role(mote: &mut sinkplan_mote, role: sinkplan_role) -> sinkplan_result {
    code(mote.sensor().map(|node| node.set_role(role.role())))
}

/// Call it before a slotframe's first slot, with the absolute slot number divided by the slots of a slotframe, and
/// the microjoules that the battery has `left`, or `SINKPLAN_MAINS`. Only a gateway can fail, if its manager does.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_begin_slotframe(
    mote: &mut sinkplan_mote,
    slotframe: u32,
    left: u64,
    clock: &mut sinkplan_clock,
) -> sinkplan_result {
    let outcome = mote.mote().begin_slotframe(slotframe, battery(left));
    let parent = if let Ok(Clock::Parent(parent)) = outcome { Some(parent) } else { None };
    *clock = sinkplan_clock {
        parent: parent.unwrap_or_default().0,
        has_parent: parent.is_some(),
        is_lost: outcome == Ok(Clock::Lost),
    };
    code(outcome)
}

/// Returns whether the slotframe has a cell from `slot` on, and if so fills in the first. After that cell, ask again.
/// A gateway gives only the cells in which to send: in all other slots, the sink listens on channel offset 0.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_next_cell(mote: &mut sinkplan_mote, slot: u16, cell: &mut sinkplan_cell) -> bool {
    let Some(next) = mote.mote().next_cell(slot) else { return false };
    let (action, to) = match next.action {
        Action::Send(to) => (SINKPLAN_SEND, to.0),
        Action::Broadcast => (SINKPLAN_SEND_TO_ALL, 0),
        Action::Advertise => (SINKPLAN_ADVERTISE, 0),
        Action::Scan(slots) => (SINKPLAN_SCAN, slots),
        _ => (SINKPLAN_LISTEN, 0),
    };
    *cell = sinkplan_cell { slot: next.slot, to, channel: next.channel, action, dedicated: next.is_dedicated() };
    true
}

/// Writes what to send in the cell that was given last, and returns its length. `frame` has room for `SINKPLAN_MAX_FRAME`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_mote_frame(mote: &mut sinkplan_mote, frame: *mut u8) -> usize {
    // SAFETY: as the header says.
    unsafe { copy_out(mote.mote().frame().bytes().iter().copied(), frame, SINKPLAN_MAX_FRAME) }
}

/// Call it after the one attempt to send a frame. For one that went to all, `acknowledged` says nothing.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_sent(mote: &mut sinkplan_mote, acknowledged: bool) {
    mote.mote().sent(acknowledged);
}

/// Call it for each frame that has come for this node or for all, with its signal in dBm and its slot. One that cannot
/// be read is an error, and is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_mote_receive(
    mote: &mut sinkplan_mote,
    from: u16,
    signal: i8,
    slot: u16,
    frame: *const u8,
    len: usize,
) -> sinkplan_result {
    // SAFETY: as the header says.
    code(mote.mote().receive(Address(from), signal, slot, unsafe { slice(frame, len) }))
}

/// Call it once after the mote is built, if the stack can scan when it is told to and only then. The stack then never
/// stops: it counts slotframes on its own clock from the start, and goes on when that `is_lost`. A sensor gives it cells
/// to scan in, and none to send in while it has no time. Both kinds of mote ask for more of the stack's beacons.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_direct_scanning(mote: &mut sinkplan_mote) {
    mote.mote().direct_scanning();
}

/// What the stack's beacons are to carry as their join metric, if the mote directs the scanning. It is at most 31, and
/// keeps a sensor from taking the time of one that follows it.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_rank(mote: &mut sinkplan_mote) -> u8 {
    mote.mote().rank()
}

/// Call it when a scan has brought a beacon, which ends the scan. It `came` in that slot of the present slotframe by the
/// stack's own count, and was sent in `slot` of `slotframe` with the join metric `rank`. Returns whether the stack is to
/// take its time.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_mote_found_time(
    mote: &mut sinkplan_mote,
    from: u16,
    came: u16,
    slotframe: u32,
    slot: u16,
    rank: u8,
) -> bool {
    mote.mote().found_time(Sighting { from: Address(from), came, slotframe, slot, rank })
}

//! The sink's side of a managed network: in this program, or on a board at the end of a serial link.

use core::ffi::c_void;
use core::num::NonZeroU16;

use sinkplan_core::NodeId;
use sinkplan_core::radio::{Address, Manager, Member, Overview, Setup};
use sinkplan_core::sink::{Piece, Request, Response};

use crate::error::{
    SINKPLAN_DAMAGED, SINKPLAN_NO_ANSWER, SINKPLAN_OK, SINKPLAN_OTHER, SINKPLAN_UNKNOWN_NODE, code, sinkplan_result,
};
use crate::memory::{Block, slice};
use crate::port::{Client, sinkplan_port};
use crate::sensor::sinkplan_message;
use crate::sink::sinkplan_sink;

/// As `rounds_left`: there is no plan yet.
pub const SINKPLAN_NO_PLAN: u64 = 0xFFFF_FFFF_FFFF_FFFF;

/// A manager, inside the memory given to `sinkplan_manager_init` or `sinkplan_manager_connect`.
// Behind a trait, a program links only the kind that it makes.
pub struct sinkplan_manager(&'static mut dyn Seat);

trait Seat {
    fn call(&mut self, request: &Request) -> Option<Response>;

    fn poll(&mut self) -> bool {
        false
    }
}

struct Local {
    manager: Manager<'static>,
    sink: *mut sinkplan_sink,
}

impl Seat for Local {
    fn call(&mut self, request: &Request) -> Option<Response> {
        // SAFETY: the header has the sink outlive the manager, and be used by one thread at a time.
        self.manager.handle(unsafe { &mut (*self.sink).0 }, request)
    }

    fn poll(&mut self) -> bool {
        // SAFETY: as in `call`.
        self.manager.poll(unsafe { &mut (*self.sink).0 })
    }
}

impl Seat for Client {
    fn call(&mut self, request: &Request) -> Option<Response> {
        Client::call(self, request)
    }
}

/// The stack that a manager runs on. Start from `sinkplan_default_setup` and change fields. Energies are in the
/// unit in which the sensors give their batteries; the defaults are a CC2420's in microjoules.
#[repr(C)]
pub struct sinkplan_setup {
    /// What an attempt costs its sender and its receiver, and what it costs to listen in vain for one cell.
    pub tx: u32,
    pub rx: u32,
    pub idle: u32,
    /// A first guess at all else that a sensor spends in a round, shared cells included.
    pub drain: u32,
    /// As in `sinkplan_settings`, but always a number.
    pub simple_ppm: u32,
    /// The sink's own address.
    pub address: u16,
    /// The dedicated slots and the shared cells in a round.
    pub slots: u16,
    pub shared: u16,
    /// Spare cells for retries and reports, in percent of a sensor's packets. Each gets at least one.
    pub spare_percent: u16,
    /// 1 for plain forwarding, and 0 for full aggregation.
    pub readings_per_packet: u16,
    pub channels: u8,
    /// The weakest signal at which a link is expected to lose next to nothing.
    pub good_dbm: i8,
    /// Plan nothing, and keep the tree with the fewest expected attempts, to compare with.
    pub fixed: bool,
}

impl sinkplan_setup {
    fn setup(&self) -> Setup {
        let mut setup = Setup::new(Address(self.address));
        (setup.tx, setup.rx, setup.idle, setup.drain) = (self.tx, self.rx, self.idle, self.drain);
        (setup.slots, setup.shared, setup.channels) = (self.slots, self.shared, self.channels);
        setup.simple_ppm = self.simple_ppm;
        setup.spare_percent = self.spare_percent;
        setup.readings_per_packet = NonZeroU16::new(self.readings_per_packet);
        setup.good_dbm = self.good_dbm;
        setup.fixed = self.fixed;
        setup
    }
}

#[repr(C)]
pub struct sinkplan_overview {
    /// The rounds until the next battery is expected to be empty, or `SINKPLAN_NO_PLAN`.
    pub rounds_left: u64,
    /// The sensors that have reported and are not taken for dead, and those of them with a path to the sink.
    pub sensors: u16,
    pub joined: u16,
    /// The orders that are yet to be confirmed.
    pub pending: u16,
    /// A sensor got no cells in this round for lack of room.
    pub crowded: bool,
    /// A node has been turned away, because the sink has no room for more.
    pub full: bool,
}

impl From<Overview> for sinkplan_overview {
    fn from(now: Overview) -> Self {
        let Overview { sensors, joined, pending, crowded, full, .. } = now;
        Self { rounds_left: now.rounds_left.unwrap_or(SINKPLAN_NO_PLAN), sensors, joined, pending, crowded, full }
    }
}

/// The sensors that need their owner. Each address counts only if its flag is set.
#[repr(C)]
pub struct sinkplan_concerns {
    /// A sensor that asks to join and cannot: the table is full, or no neighbour of it can take another child.
    pub left_out: u16,
    /// An address that two nodes have.
    pub duplicate: u16,
    pub has_left_out: bool,
    pub has_duplicate: bool,
}

impl sinkplan_concerns {
    pub fn new(left_out: Option<Address>, duplicate: Option<Address>) -> Self {
        let (has_left_out, has_duplicate) = (left_out.is_some(), duplicate.is_some());
        Self {
            left_out: left_out.unwrap_or_default().0,
            duplicate: duplicate.unwrap_or_default().0,
            has_left_out,
            has_duplicate,
        }
    }
}

impl sinkplan_manager {
    pub fn call(&mut self, request: &Request) -> Option<Response> {
        self.0.call(request)
    }

    /// `take` is given the response, unless that is a refusal.
    fn ask(&mut self, request: &Request, take: impl FnOnce(Response) -> sinkplan_result) -> sinkplan_result {
        match self.0.call(request) {
            Some(Response::Refused(error)) => code::<()>(Err(error)),
            Some(response) => take(response),
            None => SINKPLAN_NO_ANSWER,
        }
    }
}

fn seat(
    mut block: Block,
    seat: impl Seat + 'static,
    setup: Setup,
    handle: &mut *mut sinkplan_manager,
) -> sinkplan_result {
    let (mut manager, mut started) = (block.place(seat).map(|seat| sinkplan_manager(seat)), SINKPLAN_OK);
    if let Some(manager) = &mut manager {
        started = manager.ask(&Request::Manage(setup), |_| SINKPLAN_OK);
    }
    let stored = block.finish(manager.filter(|_| started == SINKPLAN_OK), handle);
    if started == SINKPLAN_OK { stored } else { started }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_default_setup(address: u16) -> sinkplan_setup {
    let setup = Setup::new(Address(address));
    let Setup { tx, rx, idle, drain, simple_ppm, slots, shared, spare_percent, channels, good_dbm, fixed, .. } = setup;
    let readings_per_packet = setup.readings_per_packet.map_or(0, NonZeroU16::get);
    sinkplan_setup {
        tx,
        rx,
        idle,
        drain,
        simple_ppm,
        address,
        slots,
        shared,
        spare_percent,
        readings_per_packet,
        channels,
        good_dbm,
        fixed,
    }
}

/// Builds a manager in `memory`, of which `SINKPLAN_MANAGER_BYTES` is enough for as many nodes as the sink has room
/// for. It discards the sink's network. The sink must outlive it, and from here on only be read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_manager_init(
    memory: *mut c_void,
    bytes: usize,
    sink: *mut sinkplan_sink,
    setup: &sinkplan_setup,
    manager: &mut *mut sinkplan_manager,
) -> sinkplan_result {
    // SAFETY: as the header says.
    let (mut block, nodes) = unsafe { (Block::new(memory, bytes), (*sink).0.planner().capacity().nodes) };
    let members = block.fill(nodes.into(), || Member::EMPTY);
    seat(block, Local { manager: Manager::new(members), sink }, setup.setup(), manager)
}

/// Starts the manager of a board at the end of `port`, and builds a stand-in for it in `memory`, of which
/// `SINKPLAN_MANAGER_BYTES(0)` is enough. Each call of it waits for the board. If that is reset, it is started again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_manager_connect(
    memory: *mut c_void,
    bytes: usize,
    port: &sinkplan_port,
    setup: &sinkplan_setup,
    manager: &mut *mut sinkplan_manager,
) -> sinkplan_result {
    // SAFETY: as the header says.
    seat(unsafe { Block::new(memory, bytes) }, Client::new(*port, setup.setup()), setup.setup(), manager)
}

/// Call it before each round's first slot. It decides the round's orders, and fills in `overview`.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_manager_begin_round(
    manager: &mut sinkplan_manager,
    round: u32,
    overview: &mut sinkplan_overview,
) -> sinkplan_result {
    manager.ask(&Request::Round(round), |response| {
        let Response::Overview(now) = response else { return SINKPLAN_OTHER };
        *overview = now.into();
        SINKPLAN_OK
    })
}

/// Fills in what the last round's overview has no room for.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_manager_concerns(
    manager: &mut sinkplan_manager,
    concerns: &mut sinkplan_concerns,
) -> sinkplan_result {
    manager.ask(&Request::Concerns, |response| {
        let Response::Concerns { left_out, duplicate } = response else { return SINKPLAN_OTHER };
        *concerns = sinkplan_concerns::new(left_out, duplicate);
        SINKPLAN_OK
    })
}

/// Call it for each frame received, as `sinkplan_sensor_receive`. Of the frames that hold no message of sinkplan's,
/// one in a round from each sender is enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sinkplan_manager_receive(
    manager: &mut sinkplan_manager,
    from: u16,
    signal: i8,
    message: *const u8,
    len: usize,
) -> sinkplan_result {
    // SAFETY: as the header says.
    let Ok(message) = Piece::from_slice(unsafe { slice(message, len) }) else { return SINKPLAN_DAMAGED };
    manager.ask(&Request::Heard { from: Address(from), signal, message }, |_| SINKPLAN_OK)
}

/// Returns whether there is a message to send, and if so fills it in. Take one before every fourth shared cell:
/// orders that follow each other closely collide further down. What is not taken by the next round is dropped.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_manager_next_message(
    manager: &mut sinkplan_manager,
    message: &mut sinkplan_message,
) -> bool {
    let Some(Response::Outgoing(outgoing)) = manager.0.call(&Request::Outgoing) else { return false };
    message.set(outgoing)
}

/// Does one bounded step of planning, if there is any to do. Returns whether it did. A board plans by itself.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_manager_poll(manager: &mut sinkplan_manager) -> bool {
    manager.0.poll()
}

/// Sets `address` to that of a node of the sink's network and plan.
#[unsafe(no_mangle)]
pub extern "C" fn sinkplan_manager_address(
    manager: &mut sinkplan_manager,
    node: u16,
    address: &mut u16,
) -> sinkplan_result {
    manager.ask(&Request::Addresses { first: NodeId(node) }, |response| {
        let Response::Addresses(known) = response else { return SINKPLAN_OTHER };
        known.first().map(|known| *address = known.0).map_or(SINKPLAN_UNKNOWN_NODE, |()| SINKPLAN_OK)
    })
}

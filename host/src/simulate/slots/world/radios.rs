//! What the radios do in each slot. Two frames that a node hears on one channel destroy each other.

use std::cmp::Reverse;

use sinkplan_core::node::{Action, Cell, Frame, SLOT_MICROSECONDS, Sighting, Sizes};

use super::World;
use crate::simulate::slots::capture::Sent;
use crate::simulate::slots::medium;
use crate::simulate::slots::scans::{Air, Scan, Signal};
use crate::simulate::slots::station::Station;

struct Transmission {
    sender: usize,
    cell: Cell,
    channel: u8,
    frame: Frame,
    /// Whether its receiver has acknowledged it, and whether that has arrived.
    is_answered: bool,
    acknowledged: bool,
}

impl World<'_> {
    pub(super) fn run_slots(&mut self) {
        let (mut active, mut sent) = (Vec::new(), Vec::new());
        while let Some(&Reverse((slot, _))) = self.agenda.peek() {
            while let Some(&Reverse((_, node))) = self.agenda.peek().filter(|next| next.0.0 == slot) {
                self.agenda.pop();
                active.extend(self.cells[node].map(|cell| (node, cell)));
            }
            for &(node, cell) in &active {
                match cell.action {
                    Action::Listen => {}
                    Action::Scan(slots) => {
                        self.scans.push(Scan { node, slot, slots, channel: self.channel(node, cell) })
                    }
                    _ => {
                        let (frame, channel) = (self.motes[node].station.mote().frame(), self.channel(node, cell));
                        sent.push(Transmission {
                            sender: node,
                            cell,
                            channel,
                            frame,
                            is_answered: false,
                            acknowledged: false,
                        });
                    }
                }
            }
            for &(node, cell) in active.iter().filter(|(_, cell)| cell.action == Action::Listen) {
                self.listen(node, slot, Some(cell), &mut sent);
            }
            for at in 0..self.sinks.len() {
                let sink = self.sinks[at];
                if self.motes[sink].alive && sent.iter().all(|one| one.sender != sink) {
                    self.listen(sink, slot, None, &mut sent);
                }
            }
            sent.drain(..).for_each(|one| self.end_transmission(&one));
            for (node, cell) in active.drain(..) {
                self.schedule(node, slot + if let Action::Scan(slots) = cell.action { slots } else { 1 });
            }
        }
    }

    /// The number that the simulation gives a slot of this slotframe.
    fn number(&self, slot: u16) -> u64 {
        u64::from(self.slotframe) * u64::from(self.config.slots) + u64::from(slot)
    }

    /// The same by a node's own count.
    fn own_number(&self, node: usize, slot: u16) -> u64 {
        u64::from(self.own_slotframe(node)) * u64::from(self.config.slots) + u64::from(slot)
    }

    pub fn own_slotframe(&self, node: usize) -> u32 {
        self.slotframe.wrapping_add(self.clocks.ahead(node))
    }

    fn channel(&self, node: usize, cell: Cell) -> u8 {
        medium::channel(cell.action, cell.channel, self.own_number(node, cell.slot))
    }

    /// A sink listens without a cell.
    fn listen(&mut self, node: usize, slot: u16, cell: Option<Cell>, sent: &mut [Transmission]) {
        let (number, dedicated) = (self.number(slot), cell.is_some_and(|cell| cell.is_dedicated()));
        let channel = medium::channel(Action::Listen, cell.map_or(0, |cell| cell.channel), self.own_number(node, slot));
        let in_step =
            sent.iter_mut().filter(|one| one.channel == channel && self.clocks.agree(one.sender, node, number));
        let mut audible = in_step.filter_map(|one| Some((self.medium.path(one.sender, node, number)?, one)));
        let (first, collides) = (audible.next(), audible.next().is_some());
        let Some((path, one)) = first else {
            let mote = &mut self.motes[node];
            *(if dedicated { &mut mote.spent.waiting } else { &mut mote.spent.listening }) +=
                f64::from(mote.site.power.listen());
            return;
        };
        let (sender, bytes) = (self.motes[one.sender].site.clone(), one.frame.bytes());
        let mote = &mut self.motes[node];
        let arrives = !collides && sender.sink == mote.site.sink && self.medium.carries(path, channel, &mut self.rng);
        let is_for_it = arrives && one.cell.action == Action::Send(mote.site.address);
        // A frame that does not arrive keeps the radio on for its length all the same.
        let energy = match one.cell.action {
            _ if is_for_it => mote.site.power.receive(bytes.len()),
            Action::Broadcast => mote.site.power.overhear(Sizes::BROADCAST + bytes.len()),
            Action::Advertise => mote.site.power.overhear(Sizes::ADVERTISEMENT),
            _ => mote.site.power.overhear(Sizes::UNICAST + bytes.len()),
        };
        *(if dedicated { &mut mote.spent.packets } else { &mut mote.spent.messages }) += f64::from(energy);
        if is_for_it || (arrives && one.cell.action == Action::Broadcast) {
            // What a node refuses is lost, and the books show that.
            let _ = mote.station.mote().receive(sender.address, path.dbm, slot, bytes);
            self.take_readings(node, slot);
        }
        one.is_answered |= is_for_it;
        let back = is_for_it.then(|| self.medium.path(node, one.sender, number)).flatten();
        if back.is_some_and(|back| self.medium.carries(back, channel, &mut self.rng)) {
            one.acknowledged = true;
            if self.motes[one.sender].parent == Some(node) {
                self.clocks.correct(one.sender, node, number);
            }
        }
    }

    fn take_readings(&mut self, node: usize, slot: u16) {
        if let (Some(spool), Station::Sink(sink)) = (&mut self.spool, &mut self.motes[node].station) {
            return spool.fill(sink.parts().0);
        }
        let (now, slot, slotframes) = (self.round(), self.number(slot), u32::from(self.config.slotframes.get()));
        while let Station::Sink(sink) = &mut self.motes[node].station
            && let Some(reading) = sink.parts().0.next_reading()
        {
            let named = reading.value().first_chunk().map(|node| usize::from(u16::from_le_bytes(*node)));
            let is_its = |node: &usize| self.sources.get(*node) == Some(&reading.sensor);
            let round = u64::from(
                reading.round.wrapping_add_signed(-(self.clocks.ahead(node).cast_signed() / slotframes.cast_signed())),
            );
            let slots = (slot + 1).saturating_sub(round * u64::from(slotframes) * u64::from(self.config.slots));
            if let Some(sensor) =
                named.map_or_else(|| (0..self.sources.len()).find(is_its), |node| Some(node).filter(is_its))
            {
                self.deliveries.arrive(sensor, round, now, slots as f64 * f64::from(SLOT_MICROSECONDS) / 1e6);
            }
        }
    }

    fn end_transmission(&mut self, one: &Transmission) {
        let Transmission { sender, cell, channel, acknowledged, is_answered, .. } = *one;
        let (from, slot, own_slot) =
            (self.motes[sender].site.address, self.number(cell.slot), self.own_number(sender, cell.slot));
        if let Some(watch) = &mut self.watch {
            watch(&Sent {
                from,
                action: cell.action,
                payload: one.frame.bytes(),
                channel: 11 + channel,
                slot,
                own_slot,
                is_answered,
            });
        }
        let (mote, bytes) = (&mut self.motes[sender], one.frame.bytes().len());
        let (power, spent) = (mote.site.power, &mut mote.spent);
        let unicast = if acknowledged { power.send(bytes) } else { power.send_in_vain(bytes) };
        match cell.action {
            Action::Advertise => spent.advertising += f64::from(power.advertise()),
            Action::Broadcast => spent.messages += f64::from(power.broadcast(bytes)),
            _ if cell.is_dedicated() => spent.packets += f64::from(unicast),
            _ => spent.messages += f64::from(unicast),
        }
        mote.station.mote().sent(acknowledged);
        if medium::BEACONS.contains(&channel) {
            self.signals.push(Signal { sender, slot: cell.slot, channel, is_beacon: cell.action == Action::Advertise });
        }
    }

    /// A node's scans end with the first beacon that it catches.
    pub(super) fn settle_scans(&mut self) {
        let (first, slots, mut found) = (self.number(0), self.config.slots, Vec::<(usize, usize, u64)>::new());
        for scan in self.scans.drain(..) {
            if found.iter().any(|(node, ..)| *node == scan.node) {
                continue;
            }
            let is_own = |sender: usize| self.motes[sender].site.sink == self.motes[scan.node].site.sink;
            let mut air = Air { medium: &mut self.medium, clocks: &self.clocks, first, slots };
            let (microseconds, beacon) = scan.run(&self.signals, is_own, &mut air, &mut self.rng);
            let mote = &mut self.motes[scan.node];
            let times = if mote.has_had_time { 1.0 } else { self.battery_scale };
            mote.spent.scanning += f64::from(mote.site.power.scan(microseconds as f32)) / times;
            found.extend(beacon.map(|beacon| (scan.node, beacon.sender, first + u64::from(beacon.slot))));
        }
        self.signals.clear();
        for (node, sender, number) in found {
            // Only the difference of the two slots counts, and on one grid that is under half a slotframe.
            let apart =
                (self.clocks.late(node, number) - self.clocks.late(sender, number)) / f64::from(SLOT_MICROSECONDS);
            let (came, most) = (slots / 2, f64::from(slots / 2 - 1));
            let slot = came.saturating_add_signed(apart.clamp(-most, most) as i16);
            let (from, slotframe) = (self.motes[sender].site.address, self.own_slotframe(sender));
            let rank = self.motes[sender].station.mote().rank();
            if self.motes[node].station.mote().found_time(Sighting { from, came, slotframe, slot, rank }) {
                self.clocks.correct(node, sender, number);
                self.motes[node].has_had_time = true;
            }
        }
    }
}

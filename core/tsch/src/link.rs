//! What the radio does within one slot, with the standard's default timing.

use core::ops::Range;

use cipher::BlockCipherEncrypt;
use cipher::consts::U16;
use embedded_storage::nor_flash::NorFlash;
use sinkplan_core::radio::Address;

use crate::frame::Header;
use crate::security::{CODE, Security};
use crate::timeline::Slot;
use crate::{Arrival, Identity, Micros, Packet, Radio};

/// A frame is due so long after its slot begins, and an acknowledgement so long after the frame ends. Each is waited
/// for within a guard time either way.
pub const FRAME_DUE: Micros = 2120;
const FRAME_GUARD: Micros = 1100;
const ACKNOWLEDGEMENT_DUE: Micros = 1000;
const ACKNOWLEDGEMENT_GUARD: Micros = 200;

/// One slot on one channel.
#[derive(Clone, Copy)]
pub struct Turn {
    pub slot: Slot,
    pub start: Micros,
    pub channel: u8,
}

/// A frame that has passed its check.
pub struct Received<'p> {
    pub from: Address,
    pub arrival: Arrival,
    pub payload: &'p [u8],
}

/// The time of the acknowledgement for a frame. Its length and its checksum are on the air too.
fn acknowledgement_due(at: Micros, packet: &Packet) -> Micros {
    at + 32 * (packet.len() as Micros + 3) + ACKNOWLEDGEMENT_DUE
}

fn around(due: Micros, guard: Micros) -> Range<Micros> {
    due - guard..due + guard
}

pub struct Link<R, A: BlockCipherEncrypt<BlockSize = U16>, F> {
    pub radio: R,
    pub security: Security<A, F>,
    pub own: Identity,
    pub sequence: u8,
}

impl<R: Radio, A: BlockCipherEncrypt<BlockSize = U16>, F: NorFlash> Link<R, A, F> {
    /// Returns the time of an acknowledgement, if it was sent.
    async fn emit(&mut self, turn: Turn, at: Micros, header: Header, payload: &[u8]) -> Option<Micros> {
        let mut packet = header.write(&self.own);
        self.security.seal(&mut packet, payload, self.own.long(self.own.address), turn.slot)?;
        self.radio.send(turn.channel, at, &packet).await.then(|| acknowledgement_due(at, &packet))
    }

    fn header(&self, packet: &Packet) -> Option<(Header, usize)> {
        Header::read(packet.split_last_chunk::<CODE>()?.0, &self.own)
    }

    pub async fn advertise(&mut self, turn: Turn, rank: u8) {
        let header = Header::Beacon { from: self.own.address, slot: turn.slot, rank };
        self.emit(turn, turn.start + FRAME_DUE, header, &[]).await;
    }

    /// Returns whether it was sent.
    pub async fn broadcast(&mut self, turn: Turn, payload: &[u8]) -> bool {
        self.emit(turn, turn.start + FRAME_DUE, Header::Broadcast { from: self.own.address }, payload).await.is_some()
    }

    /// `None` if it was not sent. If it was acknowledged, the µs by which the receiver found it too early.
    pub async fn send(&mut self, turn: Turn, to: Address, payload: &[u8]) -> Option<Option<i16>> {
        self.sequence = self.sequence.wrapping_add(1);
        let header = Header::Unicast { from: self.own.address, to, sequence: self.sequence };
        let due = self.emit(turn, turn.start + FRAME_DUE, header, payload).await?;
        Some(self.await_acknowledgement(turn, due, to).await)
    }

    async fn await_acknowledgement(&mut self, turn: Turn, due: Micros, from: Address) -> Option<i16> {
        let mut packet = Packet::new();
        self.radio.listen(turn.channel, around(due, ACKNOWLEDGEMENT_GUARD), &mut packet).await?;
        let (Header::Acknowledgement { to, sequence, early }, len) = self.header(&packet)? else { return None };
        self.security.open(&mut packet, len, self.own.long(from), turn.slot)?;
        (to == self.own.address && sequence == self.sequence).then_some(early)
    }

    /// Takes a frame for this node or for all, and acknowledges the first kind.
    pub async fn listen<'p>(&mut self, turn: Turn, packet: &'p mut Packet) -> Option<Received<'p>> {
        let due = turn.start + FRAME_DUE;
        let arrival = self.radio.listen(turn.channel, around(due, FRAME_GUARD), packet).await?;
        let ((header, len), answer_due) = (self.header(packet)?, acknowledgement_due(arrival.at, packet));
        let (from, sequence) = match header {
            Header::Unicast { from, to, sequence } if to == self.own.address => (from, Some(sequence)),
            Header::Broadcast { from } => (from, None),
            _ => return None,
        };
        let payload = self.security.open(packet, len, self.own.long(from), turn.slot)?;
        if let Some(sequence) = sequence {
            let early = due.wrapping_sub(arrival.at) as i16;
            self.emit(turn, answer_due, Header::Acknowledgement { to: from, sequence, early }, &[]).await;
        }
        Some(Received { from, arrival, payload })
    }

    /// The sender, the slot, the rank and the time of the first beacon that is newer than all that this node has sent. An older
    /// one has been replayed.
    pub async fn scan(&mut self, channel: u8, window: Range<Micros>) -> Option<(Address, Slot, u8, Micros)> {
        let mut packet = Packet::new();
        while self.radio.now() < window.end {
            if let Some(arrival) = self.radio.listen(channel, window.clone(), &mut packet).await
                && let Some((Header::Beacon { from, slot, rank }, len)) = self.header(&packet)
                && slot >= self.security.unused()
                && self.security.open(&mut packet, len, self.own.long(from), slot).is_some()
            {
                return Some((from, slot, rank, arrival.at));
            }
        }
        None
    }
}

//! The frames of IEEE 802.15.4-2015 that a node needs, before they are secured. `docs/formats.md` has their fields.

use sinkplan_core::radio::Address;

use crate::Packet;
use crate::timeline::Slot;

// The bits of the frame control field.
const KIND: u16 = 7;
const SECURED: u16 = 1 << 3;
const PENDING: u16 = 1 << 4;
const WANTS_ACKNOWLEDGEMENT: u16 = 1 << 5;
const ONE_PAN: u16 = 1 << 6;
const NO_SEQUENCE: u16 = 1 << 8;
const HAS_ELEMENTS: u16 = 1 << 9;
const TO_SHORT: u16 = 2 << 10;
const TO_LONG: u16 = 3 << 10;
const OF_2015: u16 = 2 << 12;
const FROM_LONG: u16 = 3 << 14;
const TO_ALL: u16 = ONE_PAN | NO_SEQUENCE | TO_SHORT | FROM_LONG;

/// In the security control field: a key by its index, no frame counter, and the slot's number in the nonce.
const BY_SLOT: u8 = 1 << 3 | 1 << 5 | 1 << 6;
/// The security level and the key's index. A beacon is authenticated, and all else is encrypted too.
const OF_BEACON: [u8; 2] = [BY_SLOT | 1, 1];
const OF_OTHERS: [u8; 2] = [BY_SLOT | 5, 2];

// The heads of information elements, with their lengths.
const TIME_CORRECTION: u16 = 0x1E << 7 | 2;
const END_OF_HEADER: u16 = 0x7E << 7;
const MLME: u16 = 1 << 15 | 1 << 11;
const SYNCHRONISATION: u16 = 0x1A << 8 | 6;
const TIMESLOT: u16 = 0x1C << 8 | 1;
const HOPPING: u16 = 1 << 15 | 9 << 11 | 1;
const SLOTFRAMES: u16 = 0x1B << 8 | 1;
/// In a time correction: the frame was heard, and not taken.
const REFUSED: u16 = 1 << 15;

/// Who a node is on the air. Start from [`Identity::new`] and change fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// Its own address, which no other node with the same key may have.
    pub address: Address,
    /// The network's identifier. Default: 0xABCD.
    pub pan: u16,
    /// An address on the air is these six bytes and then the 16 bits. Default: `02:53:50:00:00:00`, which is local.
    pub prefix: [u8; 6],
}

impl Identity {
    /// The defaults, which are those of the port to Contiki-NG.
    pub const fn new(address: Address) -> Self {
        Self { address, pan: 0xABCD, prefix: [0x02, 0x53, 0x50, 0, 0, 0] }
    }

    pub(crate) fn long(&self, address: Address) -> u64 {
        self.prefix.iter().fold(0, |long, byte| long << 8 | u64::from(*byte)) << 16 | u64::from(address.0)
    }
}

/// All of a frame that is never encrypted. Only a frame of data has a payload after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Header {
    Beacon {
        from: Address,
        slot: Slot,
        rank: u8,
    },
    Broadcast {
        from: Address,
    },
    Unicast {
        from: Address,
        to: Address,
        sequence: u8,
    },
    /// `early` is the µs by which the frame came too soon.
    Acknowledgement {
        to: Address,
        sequence: u8,
        early: i16,
    },
}

struct Writer(Packet);

impl Writer {
    /// The lowest bytes of a number, the lowest first.
    #[inline(never)]
    fn put(&mut self, number: impl Into<u64>, bytes: usize) -> &mut Self {
        self.0.extend(number.into().to_le_bytes().into_iter().take(bytes));
        self
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    #[inline(never)]
    fn take(&mut self, bytes: usize) -> Option<u64> {
        Some(self.0.split_off(..bytes)?.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    fn expect(&mut self, number: impl Into<u64>, bytes: usize) -> Option<()> {
        (self.take(bytes)? == number.into()).then_some(())
    }

    fn address(&mut self, own: &Identity) -> Option<Address> {
        let long = self.take(8)?;
        Some(Address(long as u16)).filter(|address| own.long(*address) == long)
    }
}

impl Header {
    const BEACON: u16 = SECURED | OF_2015 | TO_ALL | HAS_ELEMENTS;
    const BROADCAST: u16 = 1 | SECURED | OF_2015 | TO_ALL;
    const UNICAST: u16 = 1 | SECURED | OF_2015 | WANTS_ACKNOWLEDGEMENT | TO_LONG | FROM_LONG;
    const ACKNOWLEDGEMENT: u16 = 2 | SECURED | OF_2015 | TO_LONG | HAS_ELEMENTS;

    pub fn write(self, own: &Identity) -> Packet {
        let (mut out, others) = (Writer(Packet::new()), u16::from_le_bytes(OF_OTHERS));
        match self {
            Self::Beacon { from, slot, rank } => {
                out.put(Self::BEACON, 2).put(own.pan, 2).put(u16::MAX, 2).put(own.long(from), 8);
                out.put(u16::from_le_bytes(OF_BEACON), 2).put(END_OF_HEADER, 2).put(MLME | 17, 2);
                out.put(SYNCHRONISATION, 2).put(slot, 5).put(rank, 1);
                // The standard's own timing and hopping sequence, and no slotframe.
                out.put(TIMESLOT, 3).put(HOPPING, 3).put(SLOTFRAMES, 3)
            }
            Self::Broadcast { from } => {
                out.put(Self::BROADCAST, 2).put(own.pan, 2).put(u16::MAX, 2).put(own.long(from), 8).put(others, 2)
            }
            Self::Unicast { from, to, sequence } => {
                out.put(Self::UNICAST, 2).put(sequence, 1).put(own.pan, 2);
                out.put(own.long(to), 8).put(own.long(from), 8).put(others, 2)
            }
            Self::Acknowledgement { to, sequence, early } => {
                out.put(Self::ACKNOWLEDGEMENT, 2).put(sequence, 1).put(own.pan, 2).put(own.long(to), 8).put(others, 2);
                out.put(TIME_CORRECTION, 2).put(early.clamp(-2047, 2047).cast_unsigned() & 0xFFF, 2)
            }
        };
        out.0
    }

    /// The header of a secured frame of this network, and its length. `bytes` end before the integrity code.
    pub fn read(bytes: &[u8], own: &Identity) -> Option<(Self, usize)> {
        let mut rest = Reader(bytes);
        let control = rest.take(2)? as u16 & !PENDING;
        let sequence = if control & NO_SEQUENCE == 0 { rest.take(1)? as u8 } else { 0 };
        rest.expect(own.pan, 2)?;
        let header = match control {
            Self::UNICAST => Self::Unicast { to: rest.address(own)?, from: rest.address(own)?, sequence },
            Self::ACKNOWLEDGEMENT => Self::Acknowledgement { to: rest.address(own)?, sequence, early: 0 },
            _ if [Self::BEACON, Self::BROADCAST].contains(&(control | NO_SEQUENCE)) => {
                rest.expect(u16::MAX, 2)?;
                Self::Broadcast { from: rest.address(own)? }
            }
            _ => return None,
        };
        let is_beacon = control & KIND == Self::BEACON & KIND;
        rest.expect(u16::from_le_bytes(if is_beacon { OF_BEACON } else { OF_OTHERS }), 2)?;
        match header {
            Self::Broadcast { from } if is_beacon => {
                rest.expect(END_OF_HEADER, 2)?;
                rest.take(2).filter(|head| *head as u16 & !0x7FF == MLME)?;
                rest.expect(SYNCHRONISATION, 2)?;
                Some((Self::Beacon { from, slot: rest.take(5)?, rank: rest.take(1)? as u8 }, bytes.len()))
            }
            Self::Acknowledgement { to, sequence, .. } => {
                rest.expect(TIME_CORRECTION, 2)?;
                let correction = Some(rest.take(2)? as u16).filter(|correction| correction & REFUSED == 0)?;
                Some((Self::Acknowledgement { to, sequence, early: (correction << 4).cast_signed() >> 4 }, bytes.len()))
            }
            _ => Some((header, bytes.len() - rest.0.len())),
        }
    }
}

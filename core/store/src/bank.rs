//! One half of the region: a seal, a snapshot, and room for a journal.
//!
//! A seal is `SNKB`, a version byte, [`Seal::before`] in 3 bytes, the generation and the snapshot's length in 4 each,
//! and a CRC-32 of those 16 bytes. All are little-endian. The snapshot starts at byte 96 and is written first. Then come
//! the seal at byte 0, 32 zeros at byte 32, and the seal again at byte 64. Version 1 has one seal, with 0 for `before`,
//! and its snapshot at byte 32.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use sinkplan_core::Error;
use sinkplan_core::sink::{Sink, crc32};

use crate::checksum::{self, Flip};
use crate::flash::{self, CHUNK, ERASED, Fault};
use crate::journal::Journal;

const MAGIC: [u8; 4] = *b"SNKB";
const VERSION: u8 = 2;
const SEAL: usize = 20;
const HEAD: usize = 3 * CHUNK;

#[derive(Clone, Copy)]
pub struct Seal {
    version: u8,
    /// The records that the other bank surely had when this one was written.
    pub before: u32,
    generation: u32,
    len: u32,
}

impl Seal {
    pub fn of(sink: &Sink, generation: u32, before: u32) -> Result<Self, Fault> {
        let len = sink.snapshot(|_| {}).map_err(|_| Fault::Full)? as u32;
        Ok(Self { version: VERSION, before, generation, len })
    }

    fn bytes(self) -> [u8; CHUNK] {
        let mut bytes = [ERASED; CHUNK];
        let words = [u32::from_le_bytes(MAGIC), self.before << 8 | u32::from(self.version), self.generation, self.len];
        bytes.as_chunks_mut().0.iter_mut().zip(words).for_each(|(place, word)| *place = word.to_le_bytes());
        checksum::set(&mut bytes[..SEAL]);
        bytes
    }

    /// Also returns whether a bit had to be put right.
    fn read(flash: &mut impl NorFlash, at: u32) -> Option<(Self, bool)> {
        let mut bytes = [0; SEAL];
        flash::read(flash, at, &mut bytes)?;
        let mended = checksum::mend(&mut bytes)?;
        let word = |at: usize| u32::from_le_bytes(bytes.as_chunks().0[at]);
        let seal = Self { version: bytes[4], before: word(1) >> 8, generation: word(2), len: word(3) };
        (bytes[..4] == MAGIC && (1..=VERSION).contains(&seal.version)).then_some((seal, mended))
    }
}

/// How far the sealing of a bank has come. A cut may have left the last bits that were written weak, so that they read
/// one way now and the other after the next reset. Only what was written before them is sure.
#[derive(Clone, Copy, PartialEq)]
pub enum Sealing {
    /// The zeros have not been begun, so the first seal may be weak.
    First,
    /// They have, and the second seal is not whole.
    Zeros,
    Whole,
}

pub struct Bank {
    range: Range<u32>,
    pub seal: Option<Seal>,
    pub sealing: Sealing,
    /// Whether the seals are as they were written, or as they were erased.
    pub is_clean: bool,
}

/// What a bank has been found to hold.
pub struct Contents {
    flip: Flip,
    pub journal: Journal,
}

impl Contents {
    /// Whether nothing had to be put right or passed over.
    pub fn is_clean(&self) -> bool {
        self.flip.1 == 0 && self.journal.is_clean
    }
}

impl Bank {
    pub fn pair<F: NorFlash>(flash: &mut F, region: Range<u32>) -> [Self; 2] {
        let half = (region.len() / 2 / F::ERASE_SIZE * F::ERASE_SIZE) as u32;
        [region.start, region.start + half].map(|start| Self::open(flash, start..start + half))
    }

    fn open(flash: &mut impl NorFlash, range: Range<u32>) -> Self {
        let mut bank = Self { range: range.clone(), seal: None, sealing: Sealing::First, is_clean: true };
        if range.len() <= HEAD {
            return bank;
        }
        let place = |number: u32| range.start + number * CHUNK as u32;
        let mut seal_at =
            |number| Seal::read(flash, place(number)).filter(|(seal, _)| (seal.len as usize) < range.len());
        let (first, second) = (seal_at(0), seal_at(2));
        let mut is_erased = |number| flash::written_bits(flash, place(number)..place(number + 1)) == 0;
        (bank.seal, bank.sealing, bank.is_clean) = match (first, second) {
            // Version 1 said nothing of how far it had come.
            (Some((seal, _)), _) if seal.version == 1 => (Some(seal), Sealing::Whole, false),
            (Some((_, false)), Some((seal, false))) => (Some(seal), Sealing::Whole, true),
            (_, Some((seal, _))) => (Some(seal), Sealing::Whole, false),
            (Some((seal, _)), None) if is_erased(1) => (Some(seal), Sealing::First, false),
            (Some((seal, _)), None) => (Some(seal), Sealing::Zeros, false),
            (None, None) => (None, Sealing::First, is_erased(0)),
        };
        bank
    }

    /// 0 if the bank is not sealed.
    pub fn generation(&self) -> u32 {
        self.seal.map_or(0, |seal| seal.generation)
    }

    pub fn end(&self) -> u32 {
        self.range.end
    }

    fn snapshot(&self, seal: Seal) -> Range<u32> {
        let start = self.range.start + if seal.version == 1 { CHUNK } else { HEAD } as u32;
        start..start + seal.len
    }

    fn journal(&self, seal: Seal) -> Range<u32> {
        self.snapshot(seal).start + seal.len.next_multiple_of(CHUNK as u32)..self.range.end
    }

    /// Checks all that the bank holds. `None` if it is not sealed, or is damaged.
    pub fn check(&self, flash: &mut impl NorFlash) -> Option<Contents> {
        let seal = self.seal.filter(|seal| self.journal(*seal).start <= self.range.end)?;
        let (start, len) = (self.snapshot(seal).start, seal.len.checked_sub(checksum::LEN as u32)?);
        let (mut found, mut stored) = (0, [0; checksum::LEN]);
        flash::scan(flash, start..start + len, &mut |piece| found = crc32(found, piece))?;
        flash::read(flash, start + len, &mut stored)?;
        let flip = checksum::locate(len as usize, found, stored)?;
        Some(Contents { flip, journal: Journal::check(flash, self.journal(seal), seal.version > 1)? })
    }

    pub fn restore(&self, flash: &mut impl NorFlash, contents: &Contents, sink: &mut Sink) -> Result<(), Error> {
        let (snapshot, Flip(place, bit)) = (self.snapshot(self.seal.ok_or(Error::Damaged)?), contents.flip);
        sink.restore_from(&mut |offset, buffer| {
            let is_inside = offset.saturating_add(buffer.len()) <= snapshot.len();
            let read = is_inside && flash::read(flash, snapshot.start + offset as u32, buffer).is_some();
            buffer.get_mut(place.wrapping_sub(offset)).into_iter().for_each(|byte| *byte ^= bit);
            read
        })?;
        contents.journal.replay(flash, sink);
        Ok(())
    }

    /// Replaces whatever the bank held by a snapshot, and returns where the journal starts.
    pub fn write(&mut self, flash: &mut impl NorFlash, seal: Seal, sink: &Sink) -> Result<u32, Fault> {
        if self.journal(seal).start > self.range.end {
            return Err(Fault::Full);
        }
        flash.erase(self.range.start, self.range.end).map_err(|_| Fault::Flash)?;
        // The seals are written last, and by then it would be late to learn that the erase has not taken.
        if flash::written_bits(flash, self.range.start..self.range.start + HEAD as u32) > 0 {
            return Err(Fault::Flash);
        }
        self.seal = None;
        let (mut chunk, mut filled, mut at, mut written) = ([ERASED; CHUNK], 0, self.snapshot(seal).start, Ok(()));
        let mut push = |byte: u8| {
            chunk[filled] = byte;
            filled = (filled + 1) % CHUNK;
            if filled == 0 {
                written = written.and_then(|()| flash::write(flash, at, &chunk));
                at += CHUNK as u32;
            }
        };
        sink.snapshot(|piece| piece.iter().copied().for_each(&mut push)).map_err(|_| Fault::Full)?;
        (seal.len..seal.len.next_multiple_of(CHUNK as u32)).for_each(|_| push(ERASED));
        written?;
        // From here on it may read as sealed, whatever the flash answers.
        self.seal = Some(seal);
        let mut head = (self.range.start..).step_by(CHUNK).zip([seal.bytes(), [0; CHUNK], seal.bytes()]);
        head.try_for_each(|(at, bytes)| flash::write(flash, at, &bytes))?;
        Ok(self.journal(seal).start)
    }

    /// Tries to make the bank hold nothing.
    pub fn unseal<F: NorFlash>(&mut self, flash: &mut F) {
        let end = self.range.start + HEAD.next_multiple_of(F::ERASE_SIZE) as u32;
        if self.seal.is_some() && flash.erase(self.range.start, end).is_ok() {
            self.seal = None;
        }
    }
}

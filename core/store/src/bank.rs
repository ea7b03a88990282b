//! One half of the region: a seal, a snapshot, and room for a journal.
//!
//! The seal is `SNKB`, a version byte, three zeros, the generation, the snapshot's length and a
//! CRC-32 of those 16 bytes; the three numbers are 32 bits, little-endian. The snapshot starts at byte 32.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use sinkplan_core::sink::{Sink, crc32};

const MAGIC: [u8; 8] = *b"SNKB\x01\0\0\0";
/// The bytes written at a time, which is also the room for the seal.
pub const CHUNK: usize = 32;
pub const ERASED: u8 = 0xFF;

#[derive(Clone, Copy)]
pub enum Fault {
    Full,
    /// The flash refused, or does not hold what was written.
    Flash,
}

/// Writes, and reads back.
pub fn write(flash: &mut impl NorFlash, at: u32, bytes: &[u8]) -> Result<(), Fault> {
    flash.write(at, bytes).map_err(|_| Fault::Flash)?;
    if holds(flash, at..at + bytes.len() as u32, |offset| bytes[offset]) { Ok(()) } else { Err(Fault::Flash) }
}

/// Whether each byte of a range is as `expected` says for its offset in the range.
pub fn holds(flash: &mut impl NorFlash, range: Range<u32>, expected: impl Fn(usize) -> u8) -> bool {
    (0..range.len()).step_by(CHUNK).all(|offset| {
        let found = &mut [0; CHUNK][..CHUNK.min(range.len() - offset)];
        flash.read(range.start + offset as u32, found).is_ok()
            && (offset..).zip(found).all(|(at, byte)| *byte == expected(at))
    })
}

pub struct Bank {
    range: Range<u32>,
    /// The generation and the snapshot's length, if the bank is sealed.
    seal: Option<(u32, u32)>,
}

fn seal(generation: u32, len: u32) -> [u8; CHUNK] {
    let mut seal = [ERASED; CHUNK];
    seal[..8].copy_from_slice(&MAGIC);
    seal[8..12].copy_from_slice(&generation.to_le_bytes());
    seal[12..16].copy_from_slice(&len.to_le_bytes());
    let crc = crc32(0, &seal[..16]);
    seal[16..20].copy_from_slice(&crc.to_le_bytes());
    seal
}

impl Bank {
    pub fn pair<F: NorFlash>(flash: &mut F, region: Range<u32>) -> [Self; 2] {
        const { assert!(F::READ_SIZE == 1 && CHUNK.is_multiple_of(F::WRITE_SIZE)) };
        let half = (region.len() / 2 / F::ERASE_SIZE * F::ERASE_SIZE) as u32;
        [region.start, region.start + half].map(|start| {
            let mut found = [0; CHUNK];
            let read = half > 0 && flash.read(start, &mut found).is_ok();
            let number = |at: usize| u32::from_le_bytes([found[at], found[at + 1], found[at + 2], found[at + 3]]);
            let sound = read && found == seal(number(8), number(12)) && number(12) < half;
            Self { range: start..start + half, seal: sound.then(|| (number(8), number(12))) }
        })
    }

    /// 0 if the bank is not sealed.
    pub fn generation(&self) -> u32 {
        self.seal.map_or(0, |(generation, _)| generation)
    }

    pub fn end(&self) -> u32 {
        self.range.end
    }

    fn journal_after(&self, len: u32) -> u32 {
        self.range.start + CHUNK as u32 + len.next_multiple_of(CHUNK as u32)
    }

    /// Restores the snapshot, and returns where the journal starts.
    pub fn restore(&self, flash: &mut impl NorFlash, sink: &mut Sink) -> Option<u32> {
        let (start, (_, len)) = (self.range.start + CHUNK as u32, self.seal?);
        let mut read = |offset: usize, buffer: &mut [u8]| {
            offset.saturating_add(buffer.len()) <= len as usize && flash.read(start + offset as u32, buffer).is_ok()
        };
        sink.restore_from(&mut read).ok().map(|()| self.journal_after(len))
    }

    /// Replaces whatever the bank held by a snapshot, and returns where the journal starts.
    pub fn write(&mut self, flash: &mut impl NorFlash, generation: u32, sink: &Sink) -> Result<u32, Fault> {
        let len = sink.snapshot(|_| {}).map_err(|_| Fault::Full)? as u32;
        if self.journal_after(len) > self.range.end {
            return Err(Fault::Full);
        }
        self.seal = None;
        flash.erase(self.range.start, self.range.end).map_err(|_| Fault::Flash)?;
        let (mut chunk, mut filled, mut at, mut written) = ([ERASED; CHUNK], 0, self.range.start, Ok(()));
        let mut push = |byte: u8| {
            chunk[filled] = byte;
            filled = (filled + 1) % CHUNK;
            if filled == 0 {
                at += CHUNK as u32;
                written = written.and_then(|()| write(flash, at, &chunk));
            }
        };
        sink.snapshot(|piece| piece.iter().copied().for_each(&mut push)).map_err(|_| Fault::Full)?;
        (len..len.next_multiple_of(CHUNK as u32)).for_each(|_| push(ERASED));
        written?;
        write(flash, self.range.start, &seal(generation, len))?;
        self.seal = Some((generation, len));
        Ok(self.journal_after(len))
    }

    /// Tries to make the bank hold nothing.
    pub fn unseal<F: NorFlash>(&mut self, flash: &mut F) {
        if self.seal.is_some() {
            let _ = flash.erase(self.range.start, self.range.start + F::ERASE_SIZE as u32);
        }
    }
}

//! What has happened since a bank's snapshot.
//!
//! A record is its length (one byte, never 255), a [`Record`] in postcard, and a CRC-32 of both, little-endian. It is
//! padded to whole units. Once it has been read back, a *mark* of two units of zeros follows it, and only then is the
//! request answered. So a broken record without a mark was cut short, and one with a mark has been damaged since.
//! If the second unit has been begun, the first cannot be weak. Version 1 has no marks.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use serde::{Deserialize, Serialize};
use sinkplan_core::NodeId;
use sinkplan_core::sink::{Piece, ROW, Request, Sink};

use crate::checksum;
use crate::flash::{self, CHUNK, ERASED, Fault};

/// The longest request that is a report has 194 bytes.
const LONGEST: usize = 7 * CHUNK;

// The order of the variants is part of the format: append only.
#[derive(Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "there is no heap, and only one record exists at a time")]
pub enum Record {
    Report(Request),
    /// Part of the tree being served, from a node on. It counts only once `Rounds` follows.
    Parents(NodeId, Piece<NodeId, ROW>),
    Rounds(u64),
}

/// Records share no unit of reading either, so that one that was cut cannot hide the one before it.
fn unit<F: NorFlash>() -> usize {
    F::WRITE_SIZE.max(F::READ_SIZE)
}

/// The bytes of a mark.
fn mark<F: NorFlash>() -> usize {
    2 * unit::<F>()
}

/// The bytes of a record with that first byte, unless none has so many.
fn size(first: u8) -> Option<usize> {
    Some(1 + usize::from(first) + checksum::LEN).filter(|size| *size <= LONGEST)
}

/// Writes a record at the start of `free`, and returns where its mark ends.
pub fn append<F: NorFlash>(flash: &mut F, free: Range<u32>, record: &Record) -> Result<u32, Fault> {
    let mut bytes = [ERASED; LONGEST];
    bytes[0] = postcard::to_slice(record, &mut bytes[1..LONGEST - checksum::LEN]).map_err(|_| Fault::Full)?.len() as u8;
    let size = size(bytes[0])
        .filter(|size| size.next_multiple_of(unit::<F>()) + mark::<F>() <= free.len())
        .ok_or(Fault::Full)?;
    checksum::set(&mut bytes[..size]);
    let padded = &bytes[..size.next_multiple_of(unit::<F>())];
    let end = free.start + padded.len() as u32;
    flash::write(flash, free.start, padded)?;
    flash::write(flash, end, &[0; 2 * CHUNK][..mark::<F>()]).map(|()| end + mark::<F>() as u32)
}

/// A journal that has been checked.
pub struct Journal {
    /// Up to the last record that counts.
    range: Range<u32>,
    /// The bytes to which a record is padded, and those of its mark.
    unit: usize,
    mark: u32,
    pub records: u32,
    /// Those of them that cannot be weak.
    pub sure: u32,
    /// Whether nothing had to be put right or passed over.
    pub is_clean: bool,
}

impl Journal {
    /// `None` if something that was answered cannot be read.
    pub fn check<F: NorFlash>(flash: &mut F, room: Range<u32>, has_marks: bool) -> Option<Self> {
        let (unit, mark) = if has_marks { (unit::<F>(), mark::<F>() as u32) } else { (F::WRITE_SIZE, 0) };
        let mut journal = Self { range: room.start..room.start, unit, mark, records: 0, sure: 0, is_clean: true };
        let mut rest = room.clone();
        while let Some((record, mended)) = journal.read(flash, &mut rest) {
            let is_marked = flash::written_bits(flash, rest.start - mark..rest.start) > 0;
            (journal.sure, journal.records) = (journal.records + u32::from(is_marked), journal.records + 1);
            journal.is_clean &= flash::written_bits(flash, rest.start - mark / 2..rest.start) > 0 && !mended;
            if !matches!(record, Record::Parents(..)) {
                journal.range.end = rest.start;
            }
        }
        if flash::written_bits(flash, rest.clone()) > 0 {
            // A cut leaves nothing past the end of its record. Weak bits can only make that seem further off.
            let mut first = [0];
            let claimed = flash::read(flash, rest.start, &mut first).and_then(|()| size(first[0])).unwrap_or(1);
            let past = rest.start + claimed.next_multiple_of(unit) as u32;
            (flash::written_bits(flash, past..room.end) <= 1).then_some(())?;
            journal.is_clean = false;
        }
        Some(journal)
    }

    /// The record at the start of `rest`, which moves past its mark, and whether a bit had to be put right.
    // Never inlined, so that its buffer is off the stack while the sink works.
    #[inline(never)]
    fn read(&self, flash: &mut impl NorFlash, rest: &mut Range<u32>) -> Option<(Record, bool)> {
        let (mut first, mut bytes) = ([0; 2], [0; LONGEST]);
        flash::read(flash, Some(rest.start).filter(|start| start + 2 < rest.end)?, &mut first)?;
        (first != [ERASED; 2]).then_some(())?;
        // If the damage is in the length, the checksum is elsewhere.
        let (size, mended) = core::iter::once(first[0]).chain(0..=u8::MAX).find_map(|len| {
            let fits = |size: &usize| size.next_multiple_of(self.unit) + self.mark as usize <= rest.len();
            let (bytes, is_guess) = (&mut bytes[..size(len).filter(fits)?], len != first[0]);
            flash::read(flash, rest.start, bytes)?;
            bytes[0] = len;
            let mended = checksum::mend(bytes).filter(|mended| !(*mended && is_guess))?;
            Some((bytes.len(), mended || is_guess))
        })?;
        let record = postcard::from_bytes(&bytes[1..size - checksum::LEN]).ok()?;
        rest.start += size.next_multiple_of(self.unit) as u32 + self.mark;
        Some((record, mended))
    }

    /// Brings a restored sink up to date.
    pub fn replay(&self, flash: &mut impl NorFlash, sink: &mut Sink) {
        let mut rest = self.range.clone();
        while let Some((record, _)) = self.read(flash, &mut rest) {
            match record {
                Record::Report(request) => _ = sink.handle(&request),
                Record::Parents(first, parents) => sink.recall_parents(first, &parents),
                Record::Rounds(rounds) => _ = sink.recall_rounds(rounds),
            }
        }
    }
}

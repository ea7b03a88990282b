//! What has happened since a bank's snapshot.
//!
//! A record is its length (one byte, never 255), a [`Record`] in postcard, and a CRC-32 of both,
//! little-endian. It is padded to whole units of writing.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use serde::{Deserialize, Serialize};
use sinkplan_core::NodeId;
use sinkplan_core::sink::{Piece, ROW, Request, Sink, crc32};

use crate::bank::{self, CHUNK, ERASED, Fault};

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

/// Writes a record at the start of `free`, and returns where it ends.
pub fn append<F: NorFlash>(flash: &mut F, free: Range<u32>, record: &Record) -> Result<u32, Fault> {
    let mut bytes = [ERASED; LONGEST];
    let len = postcard::to_slice(record, &mut bytes[1..LONGEST - 4]).map_err(|_| Fault::Full)?.len();
    bytes[0] = len as u8;
    let crc = crc32(0, &bytes[..=len]);
    bytes[1 + len..][..4].copy_from_slice(&crc.to_le_bytes());
    let padded = (len + 5).next_multiple_of(F::WRITE_SIZE);
    if padded > free.len() {
        return Err(Fault::Full);
    }
    bank::write(flash, free.start, &bytes[..padded]).map(|()| free.start + padded as u32)
}

/// The record at the start of `rest`, which moves past it.
fn read<F: NorFlash>(flash: &mut F, rest: &mut Range<u32>) -> Option<Record> {
    let bytes = &mut [0; LONGEST][..rest.len().min(LONGEST)];
    flash.read(rest.start, bytes).ok()?;
    let (checked, after) = bytes.split_at_checked(1 + usize::from(*bytes.first()?))?;
    let record =
        postcard::from_bytes(&checked[1..]).ok().filter(|_| after.starts_with(&crc32(0, checked).to_le_bytes()))?;
    rest.start += (checked.len() + 4).next_multiple_of(F::WRITE_SIZE) as u32;
    Some(record)
}

/// Brings a restored sink up to date. Returns where the next record goes, unless one was cut short.
pub fn replay(flash: &mut impl NorFlash, journal: Range<u32>, sink: &mut Sink) -> Option<u32> {
    let (mut rest, mut end) = (journal.clone(), journal.start);
    while let Some(record) = read(flash, &mut rest) {
        if !matches!(record, Record::Parents(..)) {
            end = rest.start;
        }
    }
    let mut rest = journal.start..end;
    while let Some(record) = read(flash, &mut rest) {
        match record {
            Record::Report(request) => _ = sink.handle(&request),
            Record::Parents(first, parents) => sink.recall_parents(first, &parents),
            Record::Rounds(rounds) => _ = sink.recall_rounds(rounds),
        }
    }
    bank::holds(flash, end..journal.end, |_| ERASED).then_some(end)
}

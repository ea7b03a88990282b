//! postcard, in little flash.

use serde::Serialize;

/// Writes what fits of a value, and returns the length of all of it, or 0 if postcard cannot encode its type.
/// Asking postcard for the size instead would link every type's encoder twice.
pub fn encode(value: &impl Serialize, buffer: &mut [u8]) -> usize {
    postcard::serialize_with_flavor(value, Counted { buffer, len: 0 }).unwrap_or(0)
}

struct Counted<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl postcard::ser_flavors::Flavor for Counted<'_> {
    type Output = usize;

    #[inline(never)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        if let Some(cell) = self.buffer.get_mut(self.len) {
            *cell = byte;
        }
        self.len += 1;
        Ok(())
    }

    #[inline(never)]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        bytes.iter().try_for_each(|byte| self.try_push(*byte))
    }

    fn finalize(self) -> postcard::Result<usize> {
        Ok(self.len)
    }
}

//! Lays objects out in the caller's memory.

use core::ffi::c_void;

use sinkplan_core::Arena;

use crate::error::{SINKPLAN_NO_MEMORY, SINKPLAN_OK, sinkplan_result};

/// Hands out one block of memory piece by piece. When it runs out it hands out empty slices, and
/// what was built of them must not be used.
pub struct Block {
    next: *mut u8,
    left: usize,
    fits: bool,
}

impl Block {
    /// `memory` must be writable for `bytes`, and not be used otherwise while anything built in it is.
    pub unsafe fn new(memory: *mut c_void, bytes: usize) -> Self {
        Self { next: memory.cast(), left: bytes, fits: !memory.is_null() }
    }

    fn reserve<T>(&mut self, len: usize) -> Option<*mut T> {
        let padding = self.next.align_offset(align_of::<T>());
        let bytes = size_of::<T>().checked_mul(len).and_then(|bytes| bytes.checked_add(padding));
        let bytes = bytes.filter(|bytes| self.fits && *bytes <= self.left);
        self.fits = bytes.is_some();
        let start = self.next.wrapping_add(padding).cast();
        self.next = self.next.wrapping_add(bytes?);
        self.left -= bytes?;
        Some(start)
    }

    /// So many values, or none if there is no room.
    pub fn fill<T>(&mut self, len: usize, mut value: impl FnMut() -> T) -> &'static mut [T] {
        let Some(start) = self.reserve::<T>(len) else { return &mut [] };
        // SAFETY: `reserve` gives aligned room inside the block, and gives it once. Every item is written
        // before the slice is made.
        unsafe {
            (0..len).for_each(|at| start.add(at).write(value()));
            core::slice::from_raw_parts_mut(start, len)
        }
    }

    /// Moves an object into the block, if there is room.
    pub fn place<T>(&mut self, object: T) -> Option<&'static mut T> {
        let place = self.reserve::<T>(1)?;
        // SAFETY: as in `fill`.
        unsafe {
            place.write(object);
            Some(&mut *place)
        }
    }

    /// Moves the finished object, if there is one, into the block, and points `handle` at it or at nothing.
    pub fn finish<T: 'static>(&mut self, object: Option<T>, handle: &mut *mut T) -> sinkplan_result {
        let placed = object.and_then(|object| self.place(object)).map(core::ptr::from_mut);
        *handle = placed.unwrap_or(core::ptr::null_mut());
        placed.map_or(SINKPLAN_NO_MEMORY, |_| SINKPLAN_OK)
    }
}

impl Arena<'static> for Block {
    fn take<T: Copy + 'static>(&mut self, len: usize, fill: T) -> &'static mut [T] {
        self.fill(len, || fill)
    }
}

/// A C array as a slice. An empty one may be null.
pub unsafe fn slice<'a, T>(start: *const T, len: usize) -> &'a [T] {
    // SAFETY: the caller vouches for `len` items.
    if len == 0 { &[] } else { unsafe { core::slice::from_raw_parts(start, len) } }
}

/// Copies as many items as there is room for, and returns how many there are in all.
pub unsafe fn copy_out<T>(items: impl Iterator<Item = T>, start: *mut T, room: usize) -> usize {
    let mut count = 0;
    for item in items {
        if count < room {
            // SAFETY: the caller vouches for `room` items.
            unsafe { start.add(count).write(item) };
        }
        count += 1;
    }
    count
}

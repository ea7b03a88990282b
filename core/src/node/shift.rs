//! Moves bytes within a slice. `copy_within` would bring a `memmove` of most of a kilobyte into a sensor's flash.

/// Moves all bytes so many places towards the start.
#[inline(never)]
pub fn shift_down(bytes: &mut [u8], by: usize) {
    let cells = core::cell::Cell::from_mut(bytes).as_slice_of_cells();
    cells.iter().zip(cells.iter().skip(by)).for_each(|(to, from)| to.set(from.get()));
}

pub fn shift_up(bytes: &mut [u8], by: usize) {
    let cells = core::cell::Cell::from_mut(bytes).as_slice_of_cells();
    cells.iter().rev().zip(cells.iter().rev().skip(by)).for_each(|(to, from)| to.set(from.get()));
}

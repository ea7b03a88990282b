//! The STM32F405's 64 KiB of core-coupled RAM, which nothing else uses.

use core::sync::atomic::{AtomicBool, Ordering};

use cortex_m::peripheral::SCB;

const BYTES: usize = 64 << 10;
const ON_THE_CHIP: usize = 0x1000_0000;
/// QEMU 7.2 has nothing at the chip's address, and has the same amount after the main RAM.
const UNDER_OLD_QEMU: usize = 0x2002_0000;
const BUS_FAULT_ENABLE: u32 = 1 << 17;

/// Runs only during [`is_mapped`]. It clears the stacked r0, and moves the stacked pc past the load.
#[unsafe(naked)]
#[unsafe(export_name = "BusFault")]
extern "C" fn bus_fault() {
    core::arch::naked_asm!(
        "movs r0, #0",
        "str r0, [sp]",
        "ldr r0, [sp, #24]",
        "adds r0, #2",
        "str r0, [sp, #24]",
        "bx lr"
    )
}

fn is_mapped(address: usize) -> bool {
    let mut found = address;
    // SAFETY: nothing else changes the register at start-up. The load is two bytes long, as the handler assumes.
    unsafe {
        (*SCB::PTR).shcsr.modify(|control| control | BUS_FAULT_ENABLE);
        core::arch::asm!("dsb", "isb", "ldr.n r1, [r0]", "dsb", inout("r0") found, out("r1") _);
        (*SCB::PTR).shcsr.modify(|control| control & !BUS_FAULT_ENABLE);
    }
    found != 0
}

/// As many values as fit, up to `most`. Only the first call gets any.
pub fn spare_ram<T: Clone>(most: usize, fill: &T) -> &'static mut [T] {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    let len = if TAKEN.swap(true, Ordering::Relaxed) { 0 } else { most.min(BYTES / size_of::<T>()) };
    let start = if is_mapped(ON_THE_CHIP) { ON_THE_CHIP } else { UNDER_OLD_QEMU } as *mut T;
    // SAFETY: the linker puts nothing in either region, the items fit, and each is written before the slice is made.
    unsafe {
        (0..len).for_each(|at| start.add(at).write(fill.clone()));
        core::slice::from_raw_parts_mut(start, len)
    }
}

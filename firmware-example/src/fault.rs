//! A panic or a fault resets the board. Nothing here needs a debugger.

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}

/// After a stack overflow there is no stack, so this asks for the reset without one: it writes
/// the key and SYSRESETREQ to AIRCR.
#[unsafe(naked)]
#[unsafe(export_name = "HardFault")]
#[unsafe(link_section = ".HardFault.user")]
extern "C" fn hard_fault() -> ! {
    core::arch::naked_asm!(
        "ldr r0, =0xE000ED0C",
        "ldr r1, =0x05FA0004",
        "dsb",
        "str r1, [r0]",
        "dsb",
        "2: b 2b",
        ".ltorg"
    )
}

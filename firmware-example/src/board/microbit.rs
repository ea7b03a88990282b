//! The first BBC micro:bit: an nRF51822, with its UART on the USB bridge.

use core::ops::Range;

use embedded_storage::nor_flash::{self, ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use nrf51_pac::{self as pac, NVMC, TIMER0, UART0, WDT, interrupt};

/// The last 64 KiB of flash, which the memory map keeps clear of the image.
pub const STORE: Range<u32> = 192 << 10..256 << 10;

const TRANSMIT_PIN: u32 = 24;
const RECEIVE_PIN: u32 = 25;
/// The longest that the loop may stall, in ticks of 32,768 Hz.
const WATCHDOG: u32 = 30 << 15;

pub struct Board {
    uart: UART0,
    watchdog: WDT,
}

impl Board {
    pub fn new() -> (Self, Flash) {
        let chip = pac::Peripherals::take().unwrap();
        let (uart, watchdog) = (chip.UART0, chip.WDT);
        // SAFETY: the values are those of the nRF51 reference manual, and the handlers share only what
        // a mutex guards.
        unsafe {
            // The UART needs the crystal, which takes over by itself once it runs.
            chip.CLOCK.tasks_hfclkstart.write(|task| task.bits(1));
            watchdog.crv.write(|timeout| timeout.bits(WATCHDOG));
            watchdog.tasks_start.write(|task| task.bits(1));

            // Timer 0 counts at 16 MHz. Timer 1 wraps every two seconds, and wakes the loop.
            chip.TIMER0.bitmode.write(|mode| mode.bitmode()._32bit());
            chip.TIMER0.prescaler.write(|divider| divider.bits(0));
            chip.TIMER0.tasks_start.write(|task| task.bits(1));
            chip.TIMER1.prescaler.write(|divider| divider.bits(9));
            chip.TIMER1.intenset.write(|events| events.compare0().set());
            chip.TIMER1.tasks_start.write(|task| task.bits(1));

            chip.GPIO.outset.write(|pins| pins.bits(1 << TRANSMIT_PIN));
            chip.GPIO.pin_cnf[TRANSMIT_PIN as usize].write(|pin| pin.dir().output());
            chip.GPIO.pin_cnf[RECEIVE_PIN as usize].write(|pin| pin.input().connect());
            uart.pseltxd.write(|pin| pin.bits(TRANSMIT_PIN));
            uart.pselrxd.write(|pin| pin.bits(RECEIVE_PIN));
            uart.baudrate.write(|rate| rate.baudrate().baud115200());
            uart.enable.write(|uart| uart.enable().enabled());
            uart.intenset.write(|events| events.rxdrdy().set());
            uart.tasks_starttx.write(|task| task.bits(1));
            uart.tasks_startrx.write(|task| task.bits(1));
            pac::NVIC::unmask(pac::Interrupt::UART0);
            pac::NVIC::unmask(pac::Interrupt::TIMER1);
        }
        (Self { uart, watchdog }, Flash(chip.NVMC))
    }

    pub fn send(&mut self, bytes: &[u8]) {
        for byte in bytes {
            // SAFETY: any byte may be sent.
            self.uart.txd.write(|data| unsafe { data.bits((*byte).into()) });
            while self.uart.events_txdrdy.read().bits() == 0 {}
            self.uart.events_txdrdy.reset();
        }
    }

    pub fn feed_watchdog(&mut self) {
        self.watchdog.rr[0].write(|request| request.rr().reload());
    }
}

/// The chip's flash, by its addresses. The nRF51's HAL has no driver for it.
pub struct Flash(NVMC);

impl Flash {
    fn wait(&self) {
        while self.0.ready.read().ready().is_busy() {}
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        nor_flash::check_read(self, offset, bytes.len())?;
        // SAFETY: the addresses have been checked to lie in the flash.
        (offset..).zip(bytes).for_each(|(at, byte)| *byte = unsafe { (at as *const u8).read_volatile() });
        Ok(())
    }

    fn capacity(&self) -> usize {
        STORE.end as usize
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 1024;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        nor_flash::check_erase(self, from, to)?;
        self.0.config.write(|config| config.wen().een());
        for page in (from..to).step_by(Self::ERASE_SIZE) {
            // SAFETY: only the store has this flash, and it keeps to its region.
            self.0.erasepage().write(|address| unsafe { address.bits(page) });
            self.wait();
        }
        self.0.config.write(|config| config.wen().ren());
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        nor_flash::check_write(self, offset, bytes.len())?;
        self.0.config.write(|config| config.wen().wen());
        for (at, word) in (offset..).step_by(4).zip(bytes.as_chunks().0) {
            // SAFETY: as in `erase`, and the address has been checked to be aligned.
            unsafe { (at as *mut u32).write_volatile(u32::from_le_bytes(*word)) };
            self.wait();
        }
        self.0.config.write(|config| config.wen().ren());
        Ok(())
    }
}

pub fn ticks() -> u32 {
    // SAFETY: only the main loop captures this timer's count.
    unsafe {
        let timer = &*TIMER0::ptr();
        timer.tasks_capture[0].write(|task| task.bits(1));
        timer.cc[0].read().bits()
    }
}

#[interrupt]
fn TIMER1() {
    // SAFETY: only this handler touches the event.
    unsafe { &*pac::TIMER1::ptr() }.events_compare[0].reset();
}

#[interrupt]
fn UART0() {
    // SAFETY: only this handler touches the receiver's registers.
    let uart = unsafe { &*UART0::ptr() };
    if uart.events_rxdrdy.read().bits() != 0 {
        uart.events_rxdrdy.reset();
        super::enqueue(uart.rxd.read().bits() as u8);
    }
}

//! The STM32F405: its clock, and USART1 on PA9 (transmit) and PA10 (receive).

use core::cell::RefCell;

use cortex_m::interrupt::{self as interrupts, Mutex};
use heapless::Deque;
use stm32f4xx_hal::pac::{self, USART1, interrupt};
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::serial::{Rx, Tx};

use crate::meter::Meter;

const BAUD: u32 = 115_200;

/// Holds a whole frame and more while a step of planning runs. Bytes past that are dropped, the
/// frame fails its CRC, and the host sends it again.
const QUEUE: usize = 320;

static RECEIVED: Mutex<RefCell<Deque<u8, QUEUE>>> = Mutex::new(RefCell::new(Deque::new()));
static RECEIVER: Mutex<RefCell<Option<Rx<USART1>>>> = Mutex::new(RefCell::new(None));

pub struct Board {
    transmitter: Tx<USART1>,
}

impl Board {
    /// The chip stays on its internal 16 MHz clock. That needs no crystal, and works under QEMU,
    /// where a PLL would never lock.
    pub fn new() -> (Self, Meter) {
        let (chip, core) = (pac::Peripherals::take().unwrap(), cortex_m::Peripherals::take().unwrap());
        let mut clocks = chip.RCC.constrain();
        let port = chip.GPIOA.split(&mut clocks);
        let serial = chip.USART1.serial((port.pa9, port.pa10), BAUD.bps(), &mut clocks).unwrap();
        let (transmitter, mut receiver) = serial.split();
        receiver.listen();
        interrupts::free(|token| RECEIVER.borrow(token).replace(Some(receiver)));
        // SAFETY: the handler shares only what the two mutexes guard.
        unsafe { pac::NVIC::unmask(pac::Interrupt::USART1) };
        (Self { transmitter }, Meter::new(core.SYST))
    }

    pub fn receive(&mut self) -> Option<u8> {
        interrupts::free(|token| RECEIVED.borrow(token).borrow_mut().pop_front())
    }

    pub fn send(&mut self, bytes: &[u8]) {
        for byte in bytes {
            while self.transmitter.write(*byte).is_err() {}
        }
    }

    /// Waits for an interrupt. One that comes between the check and the wait still ends it.
    pub fn sleep(&mut self) {
        interrupts::free(|token| {
            if RECEIVED.borrow(token).borrow().is_empty() {
                cortex_m::asm::wfi();
            }
        });
    }
}

#[interrupt]
fn USART1() {
    interrupts::free(|token| {
        // Reading also clears an overrun or a framing error.
        if let Some(Ok(byte)) = RECEIVER.borrow(token).borrow_mut().as_mut().map(|receiver| receiver.read()) {
            let _ = RECEIVED.borrow(token).borrow_mut().push_back(byte);
        }
    });
}

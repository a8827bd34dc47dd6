//! A USB MIDI 1.0 device on the micro-USB socket, with one port that receives.
//!
//! An interrupt queues the host's events, and each block takes some. When the queue is full or the interrupt has had
//! its turns, it is masked until the next block. The core then answers NAK and the host waits, so a flood loses no event
//! and takes a bounded time.

mod events;
mod held;
mod otg;

use core::cell::RefCell;
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;

use cortex_m::interrupt::{Mutex, free};
use cortex_m::peripheral::NVIC;
use cortex_m::singleton;
use heapless::spsc::{Consumer, Producer, Queue};
use stm32f4xx_hal::gpio::{PA11, PA12, Speed};
use stm32f4xx_hal::otg_fs::{USB, UsbBus, UsbBusType};
use stm32f4xx_hal::pac::{Interrupt, OTG_FS_DEVICE, OTG_FS_GLOBAL, OTG_FS_PWRCLK, interrupt};
use stm32f4xx_hal::rcc::Rcc;
use usb_device::bus::UsbBusAllocator;
use usb_device::device::UsbRev;
use usb_device::prelude::*;
use usbd_midi::UsbMidiClass;
use usbd_midi::class::MAX_PACKET_SIZE;

use self::events::{Decoder, Event, GAP};
use crate::Options;

/// It follows the audio control interface.
const STREAMING_INTERFACE: u16 = 1;

const EVENTS_PER_PACKET: usize = MAX_PACKET_SIZE / size_of::<Event>();
const QUEUE_SLOTS: usize = 4 * EVENTS_PER_PACKET;
/// 6,000 a second, where a DIN cable carries 1,000. Each one costs the patch time for every note that sounds.
const EVENTS_PER_BLOCK: usize = 8;
/// A packet takes two.
const TURNS_PER_BLOCK: u8 = 16;
/// A packet for the control endpoint, and one for MIDI.
const BUFFER_WORDS: usize = 2 * MAX_PACKET_SIZE / 4;

static DRIVER: Mutex<RefCell<Option<Driver>>> = Mutex::new(RefCell::new(None));
static TURNS_LEFT: AtomicU8 = AtomicU8::new(0);

/// Owned by the USB interrupt.
struct Driver {
    device: UsbDevice<'static, UsbBusType>,
    class: UsbMidiClass<'static, UsbBusType>,
    queue: Producer<'static, Event, QUEUE_SLOTS>,
    /// Whether events have come since the host was last lost.
    has_heard: bool,
}

/// Owned by the audio interrupt.
pub struct Usb {
    queue: Consumer<'static, Event, QUEUE_SLOTS>,
    decoder: &'static mut Decoder,
}

impl Usb {
    /// Gives `None` if the core has no clock. It does not wait for a host, and answers one from the first `drain` on.
    pub fn start(
        registers: (OTG_FS_GLOBAL, OTG_FS_DEVICE, OTG_FS_PWRCLK),
        (minus, plus): (PA11, PA12),
        rcc: &mut Rcc,
        options: &Options,
    ) -> Option<Self> {
        if !rcc.clocks.is_pll48clk_valid() || !otg::can_reset(rcc) {
            return None;
        }
        let minus = minus.into_alternate().speed(Speed::VeryHigh);
        let plus = plus.into_alternate().speed(Speed::VeryHigh);
        let peripheral = USB::new(registers, (minus, plus), &rcc.clocks);
        let buffers = singleton!(: [u32; BUFFER_WORDS] = [0; BUFFER_WORDS])?;
        let bus = singleton!(: UsbBusAllocator<UsbBusType> = UsbBus::new(peripheral, buffers))?;
        // It sends nothing. But Windows 11's class driver uses the IN endpoint without checking that there is one.
        let class = UsbMidiClass::new(bus, 1, 1).ok()?;
        let ids = UsbVidPid(options.usb_vendor_id, options.usb_product_id);
        let builder = UsbDeviceBuilder::new(bus, ids).usb_rev(UsbRev::Usb200).self_powered(true);
        let builder = builder.strings(&[StringDescriptors::default().product(options.usb_name)]).ok()?;
        let device = builder.max_packet_size_0(MAX_PACKET_SIZE as u8).ok()?.build();
        otg::sense_vbus();

        let (producer, consumer) = singleton!(: Queue<Event, QUEUE_SLOTS> = Queue::new())?.split();
        let driver = Driver { device, class, queue: producer, has_heard: false };
        free(|section| DRIVER.borrow(section).replace(Some(driver)));
        Some(Self { queue: consumer, decoder: singleton!(: Decoder = Decoder::default())? })
    }

    /// Gives a block's share of whole messages.
    pub fn drain(&mut self, mut take: impl FnMut([u8; 3])) {
        for _ in 0..EVENTS_PER_BLOCK {
            if !self.decoder.step(|| self.queue.dequeue(), &mut take) {
                break;
            }
        }
        TURNS_LEFT.store(TURNS_PER_BLOCK, Relaxed);
        // SAFETY: the mask guards no data.
        unsafe { NVIC::unmask(Interrupt::OTG_FS) };
    }
}

impl Driver {
    /// For a whole packet and a gap.
    fn has_room(&self) -> bool {
        self.queue.capacity() - self.queue.len() > EVENTS_PER_PACKET
    }

    /// The queue must have room.
    fn poll(&mut self) {
        otg::acknowledge_session_end();
        otg::flush_on_reset();
        self.device.poll(&mut [&mut otg::DataToggle, &mut self.class]);
        let mut packet = [0; MAX_PACKET_SIZE];
        let length = self.class.read(&mut packet).unwrap_or(0);
        for bytes in packet[..length].chunks(size_of::<Event>()) {
            _ = self.queue.enqueue(bytes.try_into().unwrap_or(GAP));
        }
        self.has_heard |= length > 0;
        let is_connected = self.device.state() == UsbDeviceState::Configured && otg::has_host();
        if self.has_heard && !is_connected {
            self.has_heard = false;
            _ = self.queue.enqueue(GAP);
        }
    }
}

fn take_turn() {
    let turns_left = TURNS_LEFT.load(Relaxed);
    free(|section| match DRIVER.borrow(section).borrow_mut().as_mut() {
        Some(driver) if turns_left > 0 && driver.has_room() => {
            TURNS_LEFT.store(turns_left - 1, Relaxed);
            driver.poll();
        }
        _ => NVIC::mask(Interrupt::OTG_FS),
    });
}

#[interrupt]
fn OTG_FS() {
    // The vector table would keep the driver in every firmware.
    if crate::wiring::HEARS_USB {
        take_turn();
    }
    cortex_m::asm::dsb();
}

//! What each supported board has. The compiler, the budget and the firmware's wiring all read it from here.

pub struct Board {
    pub sample_rate: u32,
    pub cycles_per_frame: u64,
    /// The two banks of RAM, in bytes. DMA cannot reach the second, which is the core-coupled memory.
    pub sram: usize,
    pub ccm: usize,
    pub flash: usize,
    pub flash_address: usize,
    /// What a `param` may take as its `source`: the accelerometer's x, y and z axes, and then the button.
    pub sensors: [&'static str; 4],
    /// What a `probe` may take as its `led`, in the firmware's order.
    pub leds: [&'static str; 4],
}

/// The STM32F4-Discovery, at 168 MHz. It runs 0.32 cent under its sample rate.
pub const DISCOVERY: Board = Board {
    sample_rate: 48_000,
    cycles_per_frame: 3500,
    sram: 128 << 10,
    ccm: 64 << 10,
    flash: 1 << 20,
    flash_address: 0x0800_0000,
    sensors: ["accel_x", "accel_y", "accel_z", "button"],
    leds: ["green", "orange", "red", "blue"],
};

impl Board {
    pub const fn ram(&self) -> usize {
        self.sram + self.ccm
    }

    pub const fn axes(&self) -> [&'static str; 3] {
        let [x, y, z, _] = self.sensors;
        [x, y, z]
    }

    pub const fn button(&self) -> &'static str {
        self.sensors[3]
    }
}

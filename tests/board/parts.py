"""The parts of the STM32F4-Discovery that sit on a bus, as their data sheets describe them."""

from dataclasses import dataclass, field

CODEC_ADDRESS = 0x4A
START, STOP = 1 << 8, 1 << 9
STARTED, ADDRESSED, FINISHED, RECEIVED, EMPTY, REFUSED = 1, 2, 4, 1 << 6, 1 << 7, 1 << 10


@dataclass
class Codec:
    """The CS43L22, behind the status flags of I2C1."""

    is_fitted: bool
    is_awake: bool = False
    status: int = 0
    is_busy: bool = False
    received: list[int] = field(default_factory=list)
    register: int = 0
    registers: dict[int, int] = field(default_factory=lambda: {0x01: 0xE3, 0x32: 0x3B})

    def control(self, bits: int) -> None:
        if bits & START:
            self.status, self.is_busy = STARTED, True
        if bits & STOP:
            self.is_busy = False

    def write(self, byte: int) -> tuple[int, int] | None:
        """Gives a register and its value, once both have arrived."""
        if self.status & STARTED:
            answers = self.is_fitted and self.is_awake and byte >> 1 == CODEC_ADDRESS
            self.status = ADDRESSED | (RECEIVED if byte & 1 else EMPTY) if answers else REFUSED
            self.received = []
            return None
        self.status = EMPTY | FINISHED
        self.received.append(byte)
        self.register = self.received[0]
        if len(self.received) == 1:
            return None
        self.registers[self.register] = byte
        return self.register, byte


@dataclass
class Accelerometer:
    """Either part, by the value of its register 0F. With 0, none is fitted."""

    identity: int
    tilt: list[float] = field(default_factory=lambda: [0.0, 0.0, 1.0])
    command: int | None = None
    registers: dict[int, int] = field(default_factory=dict)

    def exchange(self, byte: int) -> int:
        if self.command is None:
            self.command = byte
            return 0xFF
        register = self.command & 0x3F
        if not self.command & 0x80:
            self.registers[register] = byte
        elif register == 0x0F:
            return self.identity or 0xFF
        elif 0x28 <= register <= 0x2D:
            return self.reading(*divmod(register - 0x28, 2))
        return 0

    def reading(self, axis: int, byte: int) -> int:
        control = self.registers.get(0x20, 0)
        if self.identity == 0x3F and control & 0xF7 == 0x67:
            return round(self.tilt[axis] / 0.00006) >> 8 * byte & 0xFF
        if self.identity == 0x3B and control == 0x47 and byte == 1:
            return round(self.tilt[axis] / 0.018) & 0xFF
        return 0

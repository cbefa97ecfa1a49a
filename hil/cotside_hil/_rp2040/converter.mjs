// The wires to the ADS1299. Commands and samples come from its model, in Python, through `ask`.

const PERIOD_NANOS = 4e6;
const RREG = 0x20;
const PIO_STEPS = 48; // at a time, which is too few to fill a FIFO

export function attachConverter(chip, pins, ask) {
  const { clock, gpio } = chip, spi = chip.spi[0];
  const isLow = (pin) => gpio[pin].outputEnable && !gpio[pin].outputValue;
  const wakePio = clockPio(chip);
  let coming = []; // the next samples' frames, each null if DRDY is not to fall
  let frame = Buffer.alloc(0), bit = 0;

  // Commands go through the SPI block. Only a register read is answered before CS rises.
  let sent = [], reply = null;
  const transfer = (bytes) => {
    coming = [];
    return ask("spi", bytes, spi.clockFrequency, spi.spiMode);
  };
  const shifted = clock.createAlarm(() => spi.completeTransmit(reply?.[sent.length - 1] ?? 0));
  spi.onTransmit = (byte) => {
    if (isLow(pins.CS)) sent.push(byte);
    if (sent.length === 2 && (sent[0] & 0xe0) === RREG) {
      reply = transfer([...sent, ...Array(byte + 1).fill(0)]);
    }
    shifted.schedule(8e9 / spi.clockFrequency);
  };
  gpio[pins.CS].addListener(() => {
    if (sent.length && !reply) transfer(sent);
    (sent = []), (reply = null);
  });
  gpio[pins.RESET].addListener(() => {
    coming = [];
    ask("reset", !isLow(pins.RESET));
  });

  // Samples are clocked out a bit at a time, by PIO.
  gpio[pins.SCLK].addListener(() => {
    if (!isLow(pins.CS) || !gpio[pins.SCLK].outputValue) return;
    if (bit === 0) gpio[pins.DRDY].setInputValue(true);
    const level = !!((frame[bit >> 3] << (bit++ & 7)) & 0x80);
    if (level !== gpio[pins.DOUT].rawInputValue) gpio[pins.DOUT].setInputValue(level);
  });
  const converted = clock.createAlarm(() => {
    converted.schedule(PERIOD_NANOS);
    if (!coming.length) coming = ask("frames");
    const next = coming.shift();
    if (next === null) return;
    (frame = Buffer.from(next, "hex")), (bit = 0);
    gpio[pins.DRDY].setInputValue(true);
    gpio[pins.DRDY].setInputValue(false);
    wakePio();
  });
  gpio[pins.DRDY].setInputValue(true);
  converted.schedule(PERIOD_NANOS);
}

// rp2040js runs PIO by the host's clock. This runs it by the chip's, and only while it has work.
function clockPio(chip) {
  const pio = chip.pio[0];
  let stepping = false;
  const step = chip.clock.createAlarm(() => {
    let nanos = 0;
    for (const machine of pio.machines.filter((each) => each.enabled)) {
      const before = machine.cycles, divider = machine.clockDivInt + machine.clockDivFrac / 256;
      for (let i = 0; i < PIO_STEPS && !machine.waiting; i++) {
        machine.step();
        pio.checkChangedPins();
      }
      nanos = Math.max(nanos, ((machine.cycles - before) * divider * 1e9) / chip.clkSys);
    }
    stepping = nanos > 0;
    if (stepping) step.schedule(nanos);
  });
  const wake = () => {
    if (!stepping) step.schedule(0);
    stepping = true;
  };
  pio.run = wake;
  return wake;
}

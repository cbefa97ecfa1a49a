// The flash chip, which rp2040js lacks: stand-ins for the boot ROM's routines that erase and write.

import fs from "node:fs";

const SECTOR = 4096;
const PAGE = 256;
// Times taken as typical of a Pico's flash. The core is held meanwhile, and PIO and DMA go on.
const ERASE_NANOS = 45e6;
const PROGRAM_NANOS = 0.4e6;

const ROUTINES = ["RE", "RP", "IF", "EX", "FC", "CX"]; // Erase, program, and four with nothing to do.
const ROUTINE_TABLE = 0x14;
const BKPT = 0xbe00;
const BX_LR = 0x4770;

const SSI = 0x18000;
const SSI_DATA = 0x60;
const READ_UNIQUE_ID = 0x4b;

export function loadUf2(chip, path) {
  const file = fs.readFileSync(path);
  for (let at = 0; at + 512 <= file.length; at += 512) {
    const address = file.readUInt32LE(at + 12), size = file.readUInt32LE(at + 16);
    chip.flash.set(file.subarray(at + 32, at + 32 + size), address & 0xffffff);
  }
}

// The file system starts at `start`, and each change to it goes straight to the file at `path`.
// `survives()` is asked at each erase and write. If it says no, half is done and `die()` is called.
export function attachFlash(chip, { path, start, identity }, survives, die) {
  const file = fs.openSync(path, "r+");
  chip.flash.set(fs.readFileSync(file), start);

  const rom = new Uint16Array(chip.bootrom.buffer);
  for (let entry = rom[ROUTINE_TABLE / 2] / 2; rom[entry]; entry += 2) {
    const number = ROUTINES.indexOf(String.fromCharCode(rom[entry] & 255, rom[entry] >> 8));
    if (number >= 0) rom.set([BKPT | (number + 1), BX_LR], rom[entry + 1] >> 1);
  }

  chip.onBreak = (code) => {
    const routine = chip.core.PC < rom.byteLength ? ROUTINES[code - 1] : undefined;
    if (routine === undefined) throw new Error(`a breakpoint at 0x${chip.core.PC.toString(16)}`);
    if (routine !== "RE" && routine !== "RP") return;
    const [at, second, third] = chip.core.registers;
    const erasing = routine === "RE", whole = survives();
    const count = (erasing ? second : third) >> (whole ? 0 : 1);
    if (at < start) throw new Error("a write to the flash that holds MicroPython");
    if (erasing) chip.flash.fill(0xff, at, at + count);
    else for (let i = 0; i < count; i++) chip.flash[at + i] &= chip.readUint8(second + i);
    fs.writeSync(file, chip.flash, at, count, at - start);
    if (!whole) die();
    chip.clock.tick(erasing ? (count / SECTOR) * ERASE_NANOS : (count / PAGE) * PROGRAM_NANOS);
  };

  const ssi = chip.peripherals[SSI], write = ssi.writeUint32.bind(ssi);
  let reply = [];
  ssi.writeUint32 = (offset, value) => {
    write(offset, value);
    if (offset !== SSI_DATA) return;
    if (!reply.length && value === READ_UNIQUE_ID) reply = [0, 0, 0, 0, 0, ...identity];
    ssi.dr0 = reply.shift() ?? 0;
  };
}

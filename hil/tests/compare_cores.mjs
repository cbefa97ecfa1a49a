// Run every 16-bit opcode on both cores, from random states: `node compare_cores.mjs RP2040JS`.
// Prints how many were compared, or fails at the first that differs.

import assert from "node:assert";
import { createRequire } from "node:module";

import { FastCore } from "../cotside_hil/_rp2040/core.mjs";

const { RP2040 } = createRequire(import.meta.url)(process.argv[2]);
const WRONG_THERE = [0xbf40, 0x47f0]; // SEV does nothing, and BLX LR jumps to the new LR.
const CODE = 0x20000800, USED = 0x1000;
const EDGES = [0, 1, 31, 32, -1, 0x7fffffff, -0x80000000];

let seed = 1;
const random = () => (seed = (Math.imul(seed, 1664525) + 1013904223) | 0) ^ (seed >>> 15);
const pick = (items) => items[(random() >>> 8) % items.length];
const value = () => pick([random(), pick(EDGES), random() & 31, 0x20000100 + (random() & 0xfc)]);

const chips = [new RP2040(), new RP2040()], fast = new FastCore(chips[0]);
const memory = Uint8Array.from({ length: USED }, random);
const state = ({ core, sram }) =>
  [...core.registers, core.APSR, core.cycles, Buffer.from(sram.buffer, 0, USED).toString("latin1")];

let compared = 0;
for (let round = 0; round < 3 << 16; round++) {
  const opcode = round & 0xffff, flags = random() & 0xf0000000, second = 0xf800 | random();
  const registers = [...Array.from({ length: 13 }, value), 0x20000400, value(), CODE];
  for (const chip of chips) {
    chip.sram.set(memory);
    chip.writeUint32(CODE, (second << 16) | opcode);
    chip.core.registers.set(registers);
    (chip.core.APSR = flags), (chip.core.cycles = 0);
  }
  if (WRONG_THERE.includes(opcode) || !fast.run(1)) continue;
  chips[1].core.executeInstruction();
  const [ours, theirs] = chips.map(state);
  assert(ours.every((part, place) => part === theirs[place]), `opcode 0x${opcode.toString(16)}`);
  compared++;
}
console.log(compared);

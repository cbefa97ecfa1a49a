// A quicker way through the common Thumb instructions, several times as fast as rp2040js's own.
// It counts cycles as rp2040js does, and leaves to it whatever touches a peripheral or an exception.

const RAM = 0x20000000;
const FLASH = 0x10000000;
const SEV = 0xbf40;

export class FastCore {
  constructor(chip) {
    this.core = chip.core;
    this.registers = new Int32Array(chip.core.registers.buffer);
    this.ram = new DataView(chip.sram.buffer);
    this.flash = new DataView(chip.flash.buffer);
    this.rom = new DataView(chip.bootrom.buffer);
    this.lowestStack = 0x7fffffff;
  }

  // Run for `budget` cycles, or up to an instruction that is not handled here. Returns the cycles.
  run(budget) {
    const { core, registers: r, ram, flash, rom } = this;
    const ramSize = ram.byteLength;
    let pc = r[15] & ~1, cycles = 0, lowest = this.lowestStack;
    let n = +core.N, z = +core.Z, c = +core.C, v = +core.V;
    running: while (cycles < budget) {
      const code = pc >= RAM ? ram : pc >= FLASH ? flash : rom;
      const op = code.getUint16(pc & 0xffffff, true);
      const low = op & 7, middle = (op >> 3) & 7, high = (op >> 8) & 7, five = (op >> 6) & 31;
      // An instruction ends at once, or sets out an addition, a result, or a load or store.
      let a = 0, b = 0, carry = 0, result = 0, to = low, access = 0;
      done: {
        memory: {
          flags: {
            addition: {
              switch (op >> 11) {
                case 0: // LSLS
                  result = r[middle] << five;
                  if (five) c = (r[middle] >> (32 - five)) & 1;
                  break addition;
                case 1: // LSRS
                  result = five ? (r[middle] >>> five) | 0 : 0;
                  c = (r[middle] >> (five - 1)) & 1;
                  break addition;
                case 2: // ASRS
                  result = r[middle] >> (five || 31);
                  c = (r[middle] >> (five - 1)) & 1;
                  break addition;
                case 3: // ADDS, SUBS
                  a = r[middle];
                  b = op & 0x400 ? five & 7 : r[five & 7];
                  if (op & 0x200) (b = ~b), (carry = 1);
                  break;
                case 4: // MOVS
                  (result = op & 255), (to = high);
                  break addition;
                case 5: // CMP
                  (a = r[high]), (b = ~(op & 255)), (carry = 1), (to = -1);
                  break;
                case 6: // ADDS
                  (a = r[high]), (b = op & 255), (to = high);
                  break;
                case 7: // SUBS
                  (a = r[high]), (b = ~(op & 255)), (carry = 1), (to = high);
                  break;
                case 8:
                  if (op & 0x400) { // ADD, CMP, MOV and BX, of any registers
                    const source = (op >> 3) & 15, target = low | ((op >> 4) & 8);
                    if (source === 15 || (high !== 7 && target >= 13 && target !== 14)) break running;
                    if (high === 5) {
                      (a = r[target]), (b = ~r[source]), (carry = 1), (to = -1);
                      break;
                    }
                    if (high === 7) {
                      const address = r[source];
                      if (address < 0 || low) break running; // the return from an exception
                      if (op & 0x80) r[14] = (pc + 2) | 1;
                      (pc = (address & ~1) - 2), cycles++;
                    } else r[target] = high === 4 ? r[target] + r[source] : r[source];
                    break done;
                  }
                  (a = r[low]), (b = r[middle]);
                  switch (five & 15) {
                    case 0: result = a & b; break addition;
                    case 1: result = a ^ b; break addition;
                    case 2: case 3: case 4: // LSLS, LSRS, ASRS
                      if (b < 1 || b > 31) break running;
                      result = five === 2 ? a << b : five === 3 ? (a >>> b) | 0 : a >> b;
                      c = (a >> (five === 2 ? 32 - b : b - 1)) & 1;
                      break addition;
                    case 5: carry = c; break;
                    case 6: (b = ~b), (carry = c); break;
                    case 7: break running; // RORS
                    case 8: (result = a & b), (to = -1); break addition;
                    case 9: (a = 0), (b = ~b), (carry = 1); break;
                    case 10: (b = ~b), (carry = 1), (to = -1); break;
                    case 11: to = -1; break;
                    case 12: result = a | b; break addition;
                    case 13: result = Math.imul(a, b); break addition;
                    case 14: result = a & ~b; break addition;
                    default: result = ~b; break addition;
                  }
                  break;
                // `access` is numbered as in the forms with two registers: STR, STRH, STRB, LDRSB,
                // LDR, LDRH, LDRB, LDRSH.
                case 9: (a = ((pc + 4) & ~3) + 4 * (op & 255)), (to = high), (access = 4); break flags;
                case 10: case 11: (a = (r[middle] + r[five & 7]) | 0), (access = (op >> 9) & 7); break flags;
                case 12: case 13: (a = (r[middle] + 4 * five) | 0), (access = (op >> 9) & 4); break flags;
                case 14: case 15: (a = (r[middle] + five) | 0), (access = ((op >> 9) & 4) + 2); break flags;
                case 16: case 17: (a = (r[middle] + 2 * five) | 0), (access = ((op >> 9) & 4) + 1); break flags;
                case 18: case 19: (a = (r[13] + 4 * (op & 255)) | 0), (to = high), (access = (op >> 9) & 4); break flags;
                case 21: // ADD from SP
                  r[high] = r[13] + 4 * (op & 255);
                  break done;
                case 22: case 23:
                  if (op >> 8 === 0xb0) r[13] += op & 0x80 ? -4 * (op & 127) : 4 * (op & 127);
                  else if (op >> 8 === 0xb2) { // SXTH, SXTB, UXTH, UXTB
                    b = op & 0x40 ? 24 : 16;
                    r[low] = op & 0x80 ? (r[middle] << b) >>> b : (r[middle] << b) >> b;
                  } else if (op === SEV) core.eventRegistered = true; // which rp2040js omits
                  else if (op >> 9 === 0x5a) { // PUSH
                    a = r[13] - RAM;
                    if (a < 36 || a > ramSize) break running;
                    if (op & 0x100) ram.setInt32((a -= 4), r[14], true);
                    for (let i = 7; i >= 0; i--) if ((op >> i) & 1) ram.setInt32((a -= 4), r[i], true), cycles++;
                    r[13] = a + RAM;
                  } else if (op >> 9 === 0x5e) { // POP
                    a = r[13] - RAM;
                    if (core.IPSR || a < 0 || a > ramSize - 36) break running;
                    for (let i = 0; i < 8; i++) if ((op >> i) & 1) (r[i] = ram.getInt32(a, true)), (a += 4), cycles++;
                    if (op & 0x100) (pc = (ram.getInt32(a, true) & ~1) - 2), (a += 4), (cycles += 2);
                    r[13] = a + RAM;
                  } else break running;
                  if (r[13] < lowest) lowest = r[13];
                  break done;
                case 24: case 25: // STMIA, LDMIA
                  a = r[high] - RAM;
                  if (a < 0 || a > ramSize - 32 || a & 3) break running;
                  for (let i = 0; i < 8; i++) {
                    if (!((op >> i) & 1)) continue;
                    if (op & 0x800) r[i] = ram.getInt32(a, true);
                    else ram.setInt32(a, r[i], true);
                    (a += 4), cycles++;
                  }
                  if (!((op >> high) & 1)) r[high] = a + RAM;
                  break done;
                case 26: case 27: // a conditional branch
                  switch ((op >> 9) & 7) {
                    case 0: b = z; break;
                    case 1: b = c; break;
                    case 2: b = n; break;
                    case 3: b = v; break;
                    case 4: b = c & ~z; break;
                    case 5: b = 1 ^ n ^ v; break;
                    case 6: b = (1 ^ n ^ v) & ~z; break;
                    default: break running;
                  }
                  if (b !== (high & 1)) (pc += 2 + ((op << 24) >> 23)), cycles++;
                  break done;
                case 28: // B
                  (pc += 2 + ((op << 21) >> 20)), cycles++;
                  break done;
                case 30: // BL, to within 4 MB
                  b = code.getUint16((pc & 0xffffff) + 2, true);
                  if (b >> 11 !== 31) break running;
                  r[14] = (pc + 4) | 1;
                  (pc += 2 + ((op << 21) >> 9) + 2 * (b & 0x7ff)), (cycles += 2);
                  break done;
                default:
                  break running;
              }
              result = (a + b + carry) | 0;
              c = ((a & b) | ((a | b) & ~result)) >>> 31;
              v = ((a ^ result) & (b ^ result)) >>> 31;
            }
            (n = result >>> 31), (z = result === 0 ? 1 : 0);
            if (to >= 0) r[to] = result;
            break memory;
          }
          const at = a & 0xffffff, region = a >> 24;
          let data = ram;
          if (region !== RAM >> 24 || at > ramSize - 4) {
            if (region !== FLASH >> 24 || access < 3 || at > 0xfffffc) break running;
            data = flash;
          }
          if (at & (access & 3 ? access & 1 && access !== 3 : 3)) break running; // misaligned
          switch (access) {
            case 0: data.setInt32(at, r[to], true); break;
            case 1: data.setInt16(at, r[to], true); break;
            case 2: data.setInt8(at, r[to]); break;
            case 3: r[to] = data.getInt8(at); break;
            case 4: r[to] = data.getInt32(at, true); break;
            case 5: r[to] = data.getUint16(at, true); break;
            case 6: r[to] = data.getUint8(at); break;
            default: r[to] = data.getInt16(at, true);
          }
          cycles++;
        }
      }
      (pc += 2), cycles++;
    }
    r[15] = pc;
    (core.N = !!n), (core.Z = !!z), (core.C = !!c), (core.V = !!v);
    core.cycles += cycles;
    this.lowestStack = lowest;
    return cycles;
  }
}

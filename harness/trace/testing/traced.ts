/** An emulator that logs its steps: the core, with a fault planted in one encoding. */
import { Cpu, PagedMemory } from '../../../emulator/index.ts';
import { itStateBits, PC, SP, VECTORS } from '../../../emulator/state.ts';
import { TraceWriter } from '../writer.ts';
import { codeOf } from './programs.ts';

const changed = (cpu, before) => [...before.keys()].filter((n) => n !== PC && before[n] !== cpu.r[n]);

/** `after` changes the core once the instruction has run. The others change one of its accesses. */
export const FAULTS = {
  'a bit of the result': {
    after(cpu, before) {
      const [n] = changed(cpu, before).filter((each) => each < PC || each >= VECTORS);
      if (n !== undefined) cpu.r[n] ^= 0x100;
    },
  },
  'no write of the last register': {
    after(cpu, before) {
      const n = changed(cpu, before).findLast((each) => each < PC || each >= VECTORS);
      if (n !== undefined) cpu.r[n] = before[n];
    },
  },
  'another register': { after: (cpu) => (cpu.r[9] ^= 1) },
  'the carry': { after: (cpu) => (cpu.apsr ^= 1 << 29) },
  'the next address': { after: (cpu) => (cpu.pc += 4) },
  'the stored value': { write: (address, value) => [address, value ^ 4] },
  'no store': { write: () => undefined },
  'the address of a store': { write: (address, value) => [address + 4, value] },
  'the address of a load': { read: (address) => address + 4 },
};

/** Memory that tells of each data access, and lets a fault change it. */
function bus(memory, state) {
  const port = { allows: () => true };
  for (const size of [1, 2, 4]) {
    port[`read${8 * size}`] = (asked) => {
      const address = state.fault?.read?.(asked) ?? asked;
      const value = memory[`read${8 * size}`](address);
      state.accesses?.push(['read', address, size, value]);
      return value;
    };
    port[`write${8 * size}`] = (...asked) => {
      const made = state.fault?.write ? state.fault.write(...asked) : asked;
      if (!made) return;
      memory[`write${8 * size}`](...made);
      state.accesses.push(['write', made[0], size, made[1]]);
    };
  }
  return port;
}

/**
 * The records of a run of `bare.c`, each with the encoding and the accesses of its step. `fault` has an `encoding`, a
 * `kind`, and how often the encoding runs right `first`. The steps in which it acts are marked.
 */
export function runTraced(elf, cpuName, thumb, steps, fault) {
  const memory = new PagedMemory();
  const { address, bytes } = codeOf(elf);
  memory.writeBytes(address, bytes);
  const state = {};
  const cpu = Object.assign(new Cpu(bus(memory, state), cpuName), { pc: address, thumb });
  cpu.r[SP] = 0x90000;
  const records = [];
  for (let runs = 0; records.length <= steps; ) {
    Object.assign(state, { fault: undefined, accesses: undefined });
    const instruction = cpu.fetch();
    const encoding = instruction.encoding?.name;
    const r = cpu.r.slice(0, VECTORS + 64).with(PC, cpu.pc);
    const psr = cpu.apsr | itStateBits(cpu.itState) | (cpu.thumb ? 0x30 : 0x10);
    const isFaulty = fault !== undefined && encoding === fault.encoding && runs++ >= fault.first;
    Object.assign(state, { fault: isFaulty ? FAULTS[fault.kind] : undefined, accesses: [] });
    records.push({ r, psr, fpscr: cpu.fpscr, word: instruction.word, encoding, isFaulty, accesses: state.accesses });
    cpu.execute(instruction);
    if (cpu.exception !== 0) break;
    state.fault?.after?.(cpu, r);
  }
  return records;
}

export function writeCompact(file, cpu, records, hasAccesses) {
  const writer = new TraceWriter(file, { cpu });
  for (const [i, { r, psr, word, fpscr }] of records.entries()) {
    for (const access of (hasAccesses && records[i - 1]?.accesses) || []) writer.access(...access);
    writer.step(r, psr, word, { s: r.subarray(VECTORS), fpscr });
  }
  writer.close();
  return file;
}

function isSame(one, other) {
  const isShown = (n) => n <= PC || n >= VECTORS;
  return one.psr === other.psr && one.r.every((value, n) => !isShown(n) || value === other.r[n]);
}

/** The first step whose registers or accesses are wrong, and the first whose registers are. Each is 0 for none. */
export function firstWrong(good, bad) {
  const inRegisters = Math.max(
    0,
    bad.findIndex((record, i) => !isSame(record, good[i])),
  );
  const inAccesses = 1 + bad.slice(0, -1).findIndex((record, i) => `${record.accesses}` !== `${good[i].accesses}`);
  return { step: Math.min(inRegisters || inAccesses, inAccesses || inRegisters), inRegisters };
}

/** Our core, driven as a user's emulator would be. */
import { KEYS_BY_NAME } from '../../../corpora/case/state-keys.ts';
import { Cpu, EXECUTE, OUTCOMES, PagedMemory, READ, WRITE } from '../../../emulator/index.ts';
import * as state from '../../../emulator/state.ts';
import { OPT_IN } from '../../../emulator/system/m/needs.ts';
import type { Adapter } from '../adapter.ts';

const memory = new PagedMemory();
const cpus = new Map();

function recordOf({ registers, apsr, fpscr, vectors, isa, system }) {
  const { itstate = 0, endianstate = 0, ...privileged } = system;
  const words = new Int32Array(Object.keys(privileged).length > 0 ? state.PRIVILEGED_WORDS : state.USER_WORDS);
  words.set(registers);
  words.set(vectors, state.VECTORS);
  words[state.APSR] = apsr;
  words[state.FPSCR] = fpscr;
  words[state.EXECUTION] = (isa === 't32' ? state.T_BIT : 0) | state.itStateBits(itstate) | (endianstate * state.E_BIT);
  for (const [name, value] of Object.entries(privileged)) words[KEYS_BY_NAME.get(name).word] = value;
  return words;
}

/** `step` runs one instruction, in place of the CPU's own. */
export const coreAdapter = (step = (cpu) => cpu.step()): Adapter => ({
  has: OPT_IN,
  shapes: { changing: true },
  run(given) {
    const { start, end, code, dataPage, writable } = given;
    const blocks = [...given.memory, { address: dataPage, bytes: [0] }, { address: start, bytes: code }];
    for (const { address, bytes } of blocks) memory.map(address, bytes.length, READ | WRITE);
    memory.map(start, code.length, READ | EXECUTE | (writable ? WRITE : 0));
    memory.map(dataPage, 1, READ | WRITE | EXECUTE);
    for (const { address, bytes } of [...given.memory, blocks.at(-1)]) {
      for (const [i, byte] of bytes.entries()) memory.write8(address + i, byte);
    }
    const cpu = cpus.get(given.cpu) ?? new Cpu(memory, given.cpu);
    cpus.set(given.cpu, cpu);
    const words = recordOf(given);
    cpu.load(words, 0, words.length);
    for (let steps = 0; cpu.exception === state.OK && cpu.pc >>> 0 >= start && cpu.pc >>> 0 < end; steps++) {
      if (steps === given.limit) cpu.raise(state.TIMEOUT);
      else step(cpu);
    }
    cpu.save(words, 0, words.length);
    const read = ({ address, bytes }) => ({ address, bytes: bytes.map((_, i) => memory.read8(address + i)) });
    const final = given.memory.map(read);
    for (const { address, bytes } of blocks) memory.unmap(address, bytes.length);
    return {
      outcome: OUTCOMES[words[state.OUTCOME]],
      registers: words.subarray(0, 16),
      apsr: words[state.APSR],
      isa: cpu.thumb ? 't32' : 'a32',
      fpscr: words[state.FPSCR],
      vectors: words.subarray(state.VECTORS, state.USER_WORDS),
      memory: final,
      system: {
        ...Object.fromEntries(Object.keys(given.system).map((name) => [name, words[KEYS_BY_NAME.get(name).word]])),
        itstate: state.itStateOf(words[state.EXECUTION]),
        endianstate: words[state.EXECUTION] & state.E_BIT ? 1 : 0,
      },
    };
  },
});

export default coreAdapter();

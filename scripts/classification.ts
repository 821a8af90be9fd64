/**
 * A digest of what the core calls defined, UNDEFINED, UNPREDICTABLE and UNKNOWN, for each encoding on each CPU.
 * Campaigns skip whatever is left open, so they cannot tell when that changes.
 */
import { packageFile } from '../corpora/package.ts';
import { Cpu } from '../emulator/cpu.ts';
import type { Memory } from '../emulator/memory.ts';
import { CPU_NAMES, PROFILES } from '../emulator/profile.ts';
import { APSR, EXECUTION, FPSCR, itStateBits, PC, T_BIT, USER_WORDS } from '../emulator/state.ts';
import { enterSupervisorMode } from '../emulator/system/exception.ts';
import { Decoder, type Instruction } from '../emulator/table/decoder.ts';
import type { Encoding } from '../emulator/table/encoding.ts';
import { ENCODINGS } from '../emulator/table/table.ts';
import { Random } from '../harness/generate/random.ts';
import { freeBits } from '../harness/generate/words/entries.ts';

export const CLASSIFICATION_FILE = packageFile('scripts/classification.tsv');
export const HOW_TO_RECORD = 'npm run build && node dist/scripts/record-classification.js';

const WORDS = 384;
/** So many of those are also run, since some results are open only for some values. */
const RUN_WORDS = 24;
const UNALLOCATED_WORDS = 8192;
/** Outside an IT block, within one and last in one, under the condition AL. */
const IT_STATES = [0, 0xe4, 0xe8];
const ABSENT = '-';

/** It has every address, and keeps nothing. */
const ANY_MEMORY: Memory = {
  allows: () => true,
  read8: (address) => Math.imul(address, 0x9e3779b1) >>> 24,
  read16: (address) => Math.imul(address, 0x9e3779b1) >>> 16,
  read32: (address) => Math.imul(address, 0x9e3779b1) >> 3,
  write8() {},
  write16() {},
  write32() {},
};

class Digest {
  private value = 0;

  add(number: number): void {
    this.value = Math.imul(this.value ^ (this.value >>> 15) ^ number, 0x85ebca6b) + 1;
  }

  addText(text: string = ''): void {
    this.add(text.length);
    for (let i = 0; i < text.length; i++) this.add(text.charCodeAt(i));
  }

  toString(): string {
    return (this.value >>> 7).toString(36);
  }
}

/** Rules turn on fields that are at either end of their range, on single bits, and on registers that are the same. */
function wordsOf(encoding: Encoding): number[] {
  const random = new Random(encoding.value, encoding.mask);
  const words = Array.from({ length: WORDS }, () => {
    let [word, before] = [random.next() & freeBits(encoding), 0];
    for (const { shift, width } of encoding.slices) {
      const mask = ((1 << width) - 1) << shift;
      const corners = [0, -1, -2, -3, before, before + 1, 1 << random.below(width)];
      if (random.percent(40)) word = (word & ~mask) | ((random.pick(corners) << shift) & mask);
      if (width >= 3 && random.percent(60)) before = (word & mask) >>> shift;
    }
    const wrongShouldBe = random.percent(10) ? encoding.shouldMask & (1 << random.below(32)) : 0;
    return (word | encoding.value | encoding.shouldValue) ^ wrongShouldBe;
  });
  return [...new Set(words)];
}

const STATES = Array.from({ length: RUN_WORDS }, (_, seed) => {
  const random = new Random(seed);
  const state = Int32Array.from({ length: USER_WORDS }, () => random.next() & random.pick([-1, -4, -8, 31]));
  state[PC] = 0x1000;
  state[APSR] &= 0xf0000000;
  state[FPSCR] = 0;
  return state;
});

function addRun(digest: Digest, cpu: Cpu, instruction: Instruction, turn: number, itState: number): void {
  const state = STATES[turn];
  state[EXECUTION] = instruction.context.isa === 't32' ? T_BIT | itStateBits(itState) : 0;
  cpu.r.fill(0);
  cpu.load(state, 0, USER_WORDS);
  if (cpu.profile.kind === 'A' && turn % 2 === 1) enterSupervisorMode(cpu);
  cpu.execute(instruction);
  const { unspecifiedReason, hasUnknown, unknownBits, unknownMemory } = cpu.latitude;
  digest.addText(unspecifiedReason);
  for (const number of hasUnknown ? [...unknownBits, ...unknownMemory] : []) digest.add(number);
}

function digestOf(cpu: Cpu, index: number, words: readonly number[]): string {
  const { decoder } = cpu;
  const { isa, rules } = decoder.encodings[index];
  const digest = new Digest();
  for (const itState of isa === 't32' && cpu.profile.features.has('thumb2') ? IT_STATES : [0]) {
    const context = decoder.context(isa === 't32', itState);
    let runs = 0;
    for (const word of words) {
      const instruction = decoder.decodeAs(index, word, context, false);
      digest.add(instruction?.status.length ?? 0);
      if (instruction?.status === 'unpredictable')
        digest.addText(JSON.stringify(rules.constrained?.(instruction.fields, context)));
      else if (instruction && runs < RUN_WORDS) addRun(digest, cpu, instruction, runs++, itState);
    }
  }
  return String(digest);
}

function digestOfUnallocated(decoder: Decoder): string {
  const random = new Random(UNALLOCATED_WORDS);
  const digest = new Digest();
  for (let i = 0; i < UNALLOCATED_WORDS; i++) {
    const bits = random.next();
    for (const [word, thumb] of [
      [bits, false],
      [bits | 0xf0000000, false],
      [bits >>> 16, true],
    ] as const) {
      const { encoding, status } = decoder.inspect(word, decoder.context(thumb));
      digest.add(Number(!encoding && status === 'unpredictable'));
    }
  }
  return String(digest);
}

/** A table with a line for each encoding and a column for each CPU. */
export function classification(table: readonly Encoding[] = ENCODINGS): string {
  const cpus = CPU_NAMES.map((name) => new Cpu(ANY_MEMORY, new Decoder(PROFILES[name], table)));
  const rows = table.map((encoding) => {
    const words = wordsOf(encoding);
    const digests = cpus.map((cpu) => {
      const index = cpu.decoder.encodings.indexOf(encoding);
      return index < 0 ? ABSENT : digestOf(cpu, index, words);
    });
    return [encoding.name, ...digests].join('\t');
  });
  const unallocated = ['unallocated', ...cpus.map(({ decoder }) => digestOfUnallocated(decoder))];
  return `${[['encoding', ...CPU_NAMES].join('\t'), unallocated.join('\t'), ...rows.sort()].join('\n')}\n`;
}

/** By encoding, by CPU. A name may have several rows, for different CPUs. */
function cellsOf(text: string): Map<string, Map<string, string>> {
  const [[, ...cpus], ...rows] = text
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split('\t'));
  const cells = new Map<string, Map<string, string>>();
  for (const [name, ...digests] of rows) {
    const byCpu = cells.get(name) ?? new Map<string, string>();
    for (const [i, digest] of digests.entries())
      if (digest !== ABSENT) byCpu.set(cpus[i], (byCpu.get(cpus[i]) ?? '') + digest);
    cells.set(name, byCpu);
  }
  return cells;
}

/** What differs between two tables. What is only new or gone is counted, so that it cannot hide what has changed. */
export function changesBetween(recorded: string, present: string): string[] {
  const [before, now] = [cellsOf(recorded), cellsOf(present)];
  const changes: string[] = [];
  const counts = new Map<string, number>();
  for (const name of new Set([...before.keys(), ...now.keys()])) {
    const changed: string[] = [];
    for (const cpu of new Set([...(before.get(name)?.keys() ?? []), ...(now.get(name)?.keys() ?? [])])) {
      const [old, digest] = [before.get(name)?.get(cpu), now.get(name)?.get(cpu)];
      const kind = `${old ? 'gone from' : 'new on'} ${cpu}`;
      if (!old || !digest) counts.set(kind, (counts.get(kind) ?? 0) + 1);
      else if (old !== digest) changed.push(cpu);
    }
    if (changed.length > 0) changes.push(`${name} has changed on ${changed.join(', ')}`);
  }
  return [...changes, ...[...counts].map(([kind, count]) => `encodings ${kind}: ${count}`)];
}

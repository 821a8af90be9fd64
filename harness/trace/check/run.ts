/** One account of what happened between two records, played on the core with each guess varied to see what rests on it. */
import { APSR, EXECUTION, OK, OUTCOME } from '../../../emulator/state.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { CPSR } from '../../../emulator/system/registers.ts';
import type { LogRecord } from '../record.ts';
import { type Supply, TRUSTED } from './memory.ts';
import { differingWords, newWords, type Processor, WIDTH } from './processor.ts';

export interface Account {
  /** Whether the step's own instruction runs. */
  readonly executes: boolean;
  /** The exception that is entered though the instruction does not raise it, as an outcome. */
  readonly enters?: number;
  /** Why the step is still not checked if this is what happened. */
  readonly unchecked?: string;
  /** Gives the loaded bytes. Without it, what comes of untrusted ones is unknown. */
  readonly supply?: Supply;
  /** Adds to the loaded record what the step shows that the state must have had. */
  prepare?(): void;
  /** Starts from the loaded record. Returns why the architecture forbids this, if it does. */
  play(isVaried: boolean): string | undefined;
}

export interface Run {
  readonly account: Account;
  readonly initial: Int32Array;
  readonly words: Int32Array;
  readonly unknown: Int32Array;
  /** The same state, with what the next record shows. */
  readonly shown: Int32Array;
  readonly differing: readonly number[];
  readonly forbidden: string | undefined;
  /** Why the architecture leaves the result open, if it does. */
  readonly open: string | undefined;
  /** By unsigned address. A byte that is not known is -1. */
  readonly written: Map<number, number>;
}

/** Changes every byte, and makes an address that differs in bit 0 but is still one to branch to. */
const otherBytes: Supply = (_, trust, __, known) => (trust === TRUSTED ? -1 : Math.max(0, known) ^ 0x55);

/** Where two accounts of a step disagree, neither is known. */
export function merge(
  into: Pick<Run, 'unknown' | 'words' | 'written'>,
  words: Int32Array,
  written: Map<number, number>,
): void {
  for (let word = 0; word < WIDTH; word++) into.unknown[word] |= into.words[word] ^ words[word];
  for (const [address, byte] of into.written) if (written.get(address) !== byte) into.written.set(address, -1);
  for (const address of written.keys()) if (!into.written.has(address)) into.written.set(address, -1);
}

/** Other values for the hidden state. Each of CONTROL's bits goes by itself, since it can hide what the others do. */
function variations(processor: Processor, before: LogRecord): Int32Array[] {
  const { hidden, isM } = processor;
  const unknown = processor.unknownIn(before);
  const control = isM ? unknown[m.CONTROL] : 0;
  if (isM) unknown[m.CONTROL] = 0;
  const varied = newWords(hidden);
  for (let word = 0; word < WIDTH; word++) varied[word] ^= unknown[word];
  const all = [varied];
  if (!isM) return all;
  const withWord = (word: number, value: number): Int32Array => newWords(varied).fill(value, word, word + 1);
  // BASEPRI_MAX keeps only a value that is lower, and not zero.
  if (unknown[m.BASEPRI]) all.push(withWord(m.BASEPRI, 1));
  for (const bit of [m.NPRIV, m.SPSEL, m.FPCA])
    if (control & bit) all.push(withWord(m.CONTROL, hidden[m.CONTROL] ^ bit));
  return all;
}

/** Afterwards the core and its memory are as the account leaves them. An account that is not `varied` rests on no guess. */
export function runOf(
  processor: Processor,
  account: Account,
  before: LogRecord,
  next: LogRecord,
  varied: boolean,
): Run {
  const { cpu, memory } = processor;
  const start = (hidden: Int32Array, supply: Supply | undefined): void => {
    memory.restart();
    memory.supply = supply;
    processor.load(before, hidden);
    account.prepare?.();
  };
  const others = (varied ? variations(processor, before) : []).map((hidden, i) => {
    start(hidden, account.supply ?? (i === 0 ? otherBytes : undefined));
    account.play(true);
    return [processor.save(), memory.written()] as const;
  });
  start(processor.hidden, account.supply);
  const initial = processor.save();
  const forbidden = account.play(false);
  const words = processor.save();
  const { unknownBits, unknownMemory, unspecifiedReason: open } = cpu.latitude;
  const result = {
    words,
    unknown: newWords(varied ? undefined : processor.unknown),
    written: memory.written(),
  };
  for (const [other, written] of others) merge(result, other, written);
  const { unknown, written } = result;
  for (let word = 0; word < unknownBits.length; word++) {
    // Two guesses may give a register some of the same bits by chance.
    const isBitwise = word === APSR || word === EXECUTION || word === (processor.isM ? m.CONTROL : CPSR);
    unknown[word] = unknownBits[word] | (isBitwise || unknown[word] === 0 ? unknown[word] : -1);
  }
  for (let i = 0; i < unknownMemory.length; i += 2) {
    for (let offset = 0; offset < unknownMemory[i + 1]; offset++) written.set((unknownMemory[i] + offset) >>> 0, -1);
  }
  if (account.enters !== undefined) words[OUTCOME] = account.enters;
  const shown = processor.asShown(words, unknown, next);
  return { account, initial, words, unknown, shown, differing: differingWords(words, shown), forbidden, open, written };
}

export function raises({ words }: Run): boolean {
  return words[OUTCOME] !== OK;
}

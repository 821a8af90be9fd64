/** What lies in memory around a reproducer's code, so that a run stops where it leaves the stream. */

import { dataPageOf, RUNNER_WINDOW } from '../../corpora/case/memory-map.ts';
import { readByte, type State } from '../../corpora/case/state.ts';
import { byteLength, bytesOf, isIt, kindAt } from '../../corpora/case/stream.ts';
import { hex } from '../../corpora/text/hex.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { EXECUTION, OK, OUTCOME, PC, T_BIT } from '../../emulator/state.ts';
import { decoderFor, type Instruction } from '../../emulator/table/decoder.ts';
import type { FindingView } from '../view/finding.ts';
import type { ReproducerMachine } from './platform.ts';
import { bytesAt, finalStates, initialMemory, line } from './tables.ts';

/** UNDEFINED, but for its lower half in T32: that is BKPT, which no IT block can skip. */
const TRAP = 0xec01beff;

/** The most room that a jump back to the program takes. */
const JUMP_BYTES = 16;
/** An A-profile program lies where no generated case reaches. */
export const PROGRAM_ADDRESS = RUNNER_WINDOW.start + RUNNER_WINDOW.size / 2;

function pageOf(address: number): number {
  return address - (address % PAGE_SIZE);
}

export class Layout {
  readonly start: number;
  readonly end: number;
  readonly codePages: readonly [start: number, end: number];
  /** The data page, and any other that the case lists. */
  readonly dataPages: readonly number[];
  /** The states in which runs ended, the right one first. */
  readonly finals: readonly State[];
  /** Those of runs that left the stream. */
  readonly exits: readonly State[];
  /** Whether the code may load from its own pages, which then hold zeros and not traps. */
  readonly readsCode: boolean;
  private readonly view: FindingView;

  constructor(view: FindingView) {
    const { stream, initial } = view.parsed;
    this.view = view;
    this.start = stream.address;
    this.end = stream.address + byteLength(stream);
    this.codePages = [pageOf(this.start), pageOf(this.end + PAGE_SIZE - 1)];
    const listed = [...initial.memory.keys()];
    this.dataPages = [...new Set([dataPageOf(stream.ram), ...listed.map(pageOf)])].filter(
      (page) => !this.inCodePages(page),
    );
    this.finals = finalStates(view).map(({ state }) => state);
    this.exits = this.finals.filter(({ words }) => words[OUTCOME] === OK);
    const near = (value: number): boolean => Math.abs((value >>> 0) - this.start) < 2 * PAGE_SIZE;
    const loads = view.code.filter(({ instruction }) => /^(V?LD|TB|POP|SWP)/.test(instruction.encoding?.name ?? ''));
    this.readsCode =
      listed.some((address) => this.inCodePages(address)) ||
      loads.some(({ text }) => /\[pc|^\.inst/.test(text) || initial.words.subarray(0, PC).some(near));
  }

  get pages(): number[] {
    return [this.codePages[0], this.codePages[1] - PAGE_SIZE, ...this.dataPages];
  }

  /** Whether the stream is left only at its end and with no change of state, so that code may follow it. */
  get runsOffEnd(): boolean {
    const plain = this.view.parsed.initial.words[EXECUTION] & T_BIT;
    const atEnd = ({ words }: State): boolean => words[PC] >>> 0 === this.end && words[EXECUTION] === plain;
    const { profile, stream } = this.view.parsed;
    // A CPU without IT reports no IT state, so a backend that runs one all the same may end inside its block.
    const mayHideBlock = plain !== 0 && !profile.features.has('thumb2') && stream.words.slice(-4).some(isIt);
    return !mayHideBlock && !this.readsCode && this.inCodePages(this.end + JUMP_BYTES) && this.exits.every(atEnd);
  }

  inCodePages(address: number): boolean {
    return address >= this.codePages[0] && address < this.codePages[1];
  }

  /**
   * Every instruction that might execute: the stream's own, and if it can branch, whatever its bytes and its
   * literals make at any offset in either instruction set. If it can write its code, the same of the values it is given.
   */
  reachable(): Instruction[] {
    const { code, parsed } = this.view;
    const own = code.map(({ instruction }) => instruction);
    const { writable } = parsed.stream;
    if (!writable && !code.some(({ text }) => /^(b(?!ic|f|kpt)|cb|tb|rfe|eret)|[ {]pc\b/.test(text))) return own;
    const bytes = bytesOf(parsed.stream);
    const byteAt = (at: number): number => bytes[at - this.start] ?? readByte(parsed.initial, at);
    const halfwordAt = (at: number): number => byteAt(at) | (byteAt(at + 1) << 8);
    const decoder = decoderFor(parsed.profile);
    for (let at = this.codePages[0]; at < this.codePages[1]; at += 2) {
      const word = halfwordAt(at) | (halfwordAt(at + 2) << 16);
      if (word & 0xffff) own.push(decoder.decode(word & 0xffff, decoder.context(true)));
      if (word && at % 4 === 0) own.push(decoder.decode(word, decoder.context(false)));
    }
    const given = writable
      ? [parsed.initial.words, ...parsed.initial.memory.values()].flatMap((words) => [...words])
      : [];
    for (const word of given) {
      own.push(decoder.decode(word, decoder.context(false)));
      for (const half of [word & 0xffff, word >>> 16]) own.push(decoder.decode(half, decoder.context(true)));
    }
    return own;
  }

  /** Where each backend left the stream, a trap that fits between its neighbours. */
  private traps(): string[] {
    const outside = (address: number): boolean => address < this.start || address >= this.end;
    const exits = this.exits.map(({ words }) => words[PC] >>> 0);
    return [...new Set([this.end, ...exits])].flatMap((address) => {
      if (!this.inCodePages(address) || !outside(address)) return [];
      // The end of a stream that every backend branched out of may hold its literal.
      if (this.readsCode && exits.length > 0 && !exits.includes(address)) return [];
      const whole = address % 4 === 0 && outside(address + 2);
      return bytesAt(address, [
        whole ? line('.word', hex(TRAP), 'trap') : line('.hword', hex(TRAP & 0xffff, 4), 'trap'),
      ]);
    });
  }

  /** The `pages` and `contents` tables. */
  tables({ ending = [], contents = [] }: ReproducerMachine): string[] {
    const { code, parsed } = this.view;
    const [first, last] = this.codePages;
    const instructions = code.map(({ word, text }, i) =>
      line(
        kindAt(parsed.stream, i) === 't32' ? '.hword' : '.word',
        word.replace(/\w+/g, '0x$&').replace(' ', ', '),
        text,
      ),
    );
    return [
      'pages:',
      line(
        '.word',
        `${hex(last - first, 4)}, ${hex(first)}, ${hex(this.readsCode ? 0 : TRAP)}`,
        'size, address, filler',
      ),
      ...this.dataPages.map((page) => line('.word', `${hex(PAGE_SIZE, 4)}, ${hex(page)}, 0`)),
      line('.word', '0'),
      'contents:',
      ...initialMemory(this.view),
      ...contents,
      ...(ending.length > 0 ? [] : this.traps()),
      ...bytesAt(this.start, [...instructions, ...ending]),
      line('.word', '0'),
    ];
  }
}

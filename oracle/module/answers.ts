import { isStateless } from '../../corpora/case/format.ts';
import { LINE_BYTES } from '../../corpora/case/memory-map.ts';
import { isObject, parseState } from '../../corpora/case/parse/state.ts';
import type { Range } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { hex } from '../../corpora/text/hex.ts';
import {
  APSR,
  EXECUTION,
  FPSCR,
  OUTCOME,
  OUTCOMES,
  PC,
  T_BIT,
  USER_WORDS,
  VECTOR_WORDS,
  VECTORS,
} from '../../emulator/state.ts';
import { firstGap } from '../listed-memory.ts';
import { MAX_MESSAGE_BYTES, REFUSAL, REPORTS, STATE, STATELESS, textMessage } from '../protocol/binary/format.ts';
import { LINE_STRIDE } from '../states.ts';
import type { AdapterState } from './adapter.ts';
import { putSections } from './sections.ts';

const MAX_WORDS = MAX_MESSAGE_BYTES / 4;
const FLUSH_WORDS = 1 << 14;
const MAX_TEXT = 4000;

/** A value such as NaN is the emulator's fault in this case, so it is a crash and not a broken adapter. */
function whole(value: unknown, name: string, index?: number): number {
  if (Number.isInteger(value)) return value as number;
  throw new Error(`${index === undefined ? name : `${name}[${index}]`} is ${String(value)}, not a whole number`);
}

/** Turns what an adapter returns into binary messages, and hands them to `write`, which must not keep them. */
export class Answers {
  private readonly write: (bytes: Uint8Array) => void;
  private readonly words = new Int32Array(FLUSH_WORDS + MAX_WORDS);
  private readonly bytes = new Uint8Array(this.words.buffer);
  private end = 0;
  /** The keys that the adapter has returned, and how many of them armdiff has been told. */
  private readonly reported = new Set<string>();
  private told = 0;
  private vectorWords = 0;
  /** Whether it has returned memory; unknown until a case lists some. */
  private hasMemory: boolean | undefined;

  constructor(write: (bytes: Uint8Array) => void) {
    this.write = write;
  }

  /** `listed` is the case's memory. An InputError says what is wrong with the result's shape. */
  add(result: unknown, width: number, listed: readonly Range[]): void {
    if (!isObject(result)) throw new InputError(`run must return the final state, not ${String(result)}`);
    const state = result as unknown as AdapterState;
    const outcome = OUTCOMES.indexOf(state.outcome ?? 'ok');
    if (outcome < 0) throw new InputError(`outcome must be one of ${OUTCOMES.join(', ')}`);
    if (isStateless(outcome)) return void this.addStateless(outcome, String(result.error ?? ''));
    const { words, hasMemory } = this;
    const at = this.end + 2;
    words.fill(0, at, at + width);
    words[at + OUTCOME] = outcome;
    this.putRegisters(at, state);
    if (state.system) this.putSystem(at, width, state.system);
    const end = putSections(words, this.putMemory(at + width, state.memory, listed), state);
    words[at - 2] = (end - at + 1) * 4;
    words[at - 1] = STATE;
    if (this.reported.size === this.told && this.hasMemory === hasMemory) return void this.keep(end);
    const answer = words.slice(this.end, end);
    this.told = this.reported.size;
    this.put(textMessage([REPORTS], [...this.reported, this.hasMemory === false ? '' : 'memory'].join(' ')));
    this.put(answer);
  }

  addStateless(outcome: number, why: string): void {
    this.put(textMessage([STATELESS, outcome], why.slice(0, MAX_TEXT)));
  }

  /** Says that the adapter is broken, which ends armdiff. */
  refuse(why: string): void {
    this.put(textMessage([REFUSAL], why.slice(0, MAX_TEXT)));
  }

  flush(): void {
    const size = this.end * 4;
    this.end = 0;
    if (size > 0) this.write(this.bytes.subarray(0, size));
  }

  private put(message: Int32Array): void {
    this.words.set(message, this.end);
    this.keep(this.end + message.length);
  }

  private keep(end: number): void {
    this.end = end;
    if (end >= FLUSH_WORDS) this.flush();
  }

  private putWords(at: number, values: ArrayLike<number>, name: string, lengths: readonly number[]): void {
    if (!lengths.includes(values?.length)) throw new InputError(`${name} must have ${lengths.join(' or ')} numbers`);
    if (values instanceof Uint32Array || values instanceof Int32Array) this.words.set(values, at);
    else for (let i = 0; i < values.length; i++) this.words[at + i] = whole(values[i], name, i);
  }

  private putRegisters(at: number, { registers, apsr, isa, fpscr, vectors }: AdapterState): void {
    const { words, reported } = this;
    if (apsr === undefined) throw new InputError('the final state lacks apsr');
    if (isa !== undefined && isa !== 'a32' && isa !== 't32') throw new InputError('isa must be a32 or t32');
    this.putWords(at, registers, 'registers', [PC + 1]);
    words[at + APSR] = whole(apsr, 'apsr');
    words[at + FPSCR] = whole(fpscr ?? 0, 'fpscr');
    if (isa === 't32') words[at + EXECUTION] = T_BIT;
    if (isa !== undefined) reported.add('isa');
    if (fpscr !== undefined) reported.add('fpscr');
    if (!vectors) return;
    this.putWords(at + VECTORS, vectors, 'vectors', [VECTOR_WORDS / 2, VECTOR_WORDS]);
    for (; this.vectorWords < vectors.length; this.vectorWords += 2) reported.add(`d${this.vectorWords / 2}`);
  }

  private putSystem(at: number, width: number, system: NonNullable<AdapterState['system']>): void {
    for (const name in system) {
      let key = KEYS_BY_NAME.get(name);
      let value = whole(system[name], name);
      if (!key || key.word < USER_WORDS) {
        // The general reader knows other spellings and where scattered bits go, and what to say of a wrong name.
        const { state, keys } = parseState({ [name]: hex(value) }, 'system');
        [key] = keys;
        value = state.words[key.word];
      }
      if (key.word >= width) continue;
      this.words[at + key.word] |= value & key.bits;
      this.reported.add(key.name);
    }
  }

  /** Writes the count of lines that are not all zero, then those. Returns their end. */
  private putMemory(at: number, regions: AdapterState['memory'], listed: readonly Range[]): number {
    const { words } = this;
    if (regions || listed.length > 0) this.hasMemory ||= Boolean(regions);
    regions ??= [];
    if (!Array.isArray(regions) || !regions.every((r) => Number.isInteger(r?.address) && r.bytes?.length >= 0))
      throw new InputError('memory must be a list of { address, bytes }');
    const given = regions.map(({ address, bytes }) => ({ address: address >>> 0, size: bytes.length }));
    for (const range of this.hasMemory ? listed : []) {
      const gap = firstGap(range, given);
      if (gap !== undefined) throw new InputError(`memory lacks ${hex(gap)}, which the case listed`);
    }
    let end = at + 1;
    let line = 0;
    for (const { address, bytes } of regions) {
      for (let i = 0; i < bytes.length; i++) {
        if (!bytes[i]) continue;
        const lineAddress = (address + i) & -LINE_BYTES;
        if (line === 0 || words[line] !== lineAddress) {
          for (line = at + 1; line < end && words[line] !== lineAddress; ) line += LINE_STRIDE;
          if (line === end) {
            end += LINE_STRIDE;
            if (end - this.end > MAX_WORDS) throw new InputError('memory has far more than a case can touch');
            words.fill(0, line, end)[line] = lineAddress;
          }
        }
        this.bytes[(line + 1) * 4 + ((address + i) & (LINE_BYTES - 1))] = bytes[i];
      }
    }
    words[at] = (end - at - 1) / LINE_STRIDE;
    return end;
  }
}

import { dataWord, itStateAfter } from '../../../corpora/case/instructions.ts';
import type { Feature, Profile } from '../../../emulator/profile.ts';
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Context, Isa } from '../../../emulator/table/encoding.ts';
import { type Fields, withField } from '../../../emulator/table/pattern.ts';
import { ENCODINGS } from '../../../emulator/table/table.ts';
import type { Draft } from '../draft.ts';
import type { EncodingSet } from '../encoding-set.ts';
import type { Random } from '../random.ts';

/** A place in the stream, which may be referred to before it is reached. */
export interface Label {
  address: number;
  thumb: boolean;
}

export function newLabel(): Label {
  return { address: 0, thumb: false };
}

const BY_NAME = new Map(ENCODINGS.map((encoding) => [encoding.name, encoding]));
const NO_FIELDS: Fields = {};
/** The same few words hold every shape together, so they are decoded once. */
const CACHE_BITS = 13;
const cache = new Array<Instruction | undefined>(1 << CACHE_BITS).fill(undefined);
const PLACEHOLDER = dataWord(0);

/** Assembles one stream at a known address, from the table's encodings by name. */
export class Writer {
  readonly random: Random;
  readonly encodingSet: EncodingSet;
  readonly profile: Profile;
  /** The stream's address. It may change until the first word is written. */
  start: number;
  /** The set in which the next instruction is written. */
  thumb: boolean;
  /** The condition of the next A32 instruction. */
  cond = ALWAYS;
  /** Set once it needs what the CPU or the target lacks, or a label is out of reach. */
  failed = false;
  writable = false;
  mostStates: number | undefined;
  steps: number | undefined;
  /** Whether it may be put elsewhere, for its literals' sake. */
  movable = false;
  private readonly instructions: Instruction[] = [];
  private size = 0;
  private itState = 0;
  private readonly pending: (() => void)[] = [];
  private readonly plans: ((words: Int32Array) => void)[] = [];

  constructor(random: Random, encodingSet: EncodingSet, isa: Isa, start: number) {
    this.random = random;
    this.encodingSet = encodingSet;
    this.profile = encodingSet.decoder.profile;
    this.thumb = isa === 't32';
    this.start = start;
  }

  /** The address of the next word. */
  get here(): number {
    return this.start + this.size;
  }

  get count(): number {
    return this.instructions.length;
  }

  get isa(): Isa {
    return this.thumb ? 't32' : 'a32';
  }

  get context(): Context {
    return this.encodingSet.decoder.context(this.thumb, this.itState);
  }

  /** Whether it is writing T32 on a CPU that has the wide instructions and IT. */
  get thumb2(): boolean {
    return this.thumb && this.has('thumb2');
  }

  /** Whether it is writing T32 on a CPU that has not. */
  get narrow(): boolean {
    return this.thumb && !this.has('thumb2');
  }

  has(feature: Feature): boolean {
    return this.profile.features.has(feature);
  }

  /** Adds an instruction that was decoded in `context`. Without one the stream fails. */
  put(instruction: Instruction | undefined): void {
    this.cond = ALWAYS;
    if (instruction === undefined) {
      this.failed = true;
      return;
    }
    this.instructions.push(instruction);
    this.size += instruction.size;
    if (this.thumb) this.itState = itStateAfter(instruction, this.itState);
  }

  /** Fields that are left out are zero. */
  emit(name: string, fields: Fields = NO_FIELDS): void {
    this.put(this.assemble(name, fields, this.cond, this.context));
  }

  /** An instruction whose fields depend on labels. They are given the value that it reads for the PC. */
  refer(name: string, fieldsAt: (pc: number) => Fields): void {
    const { cond, context, count } = this;
    const pc = this.here + (this.thumb ? 4 : 8);
    this.put(BY_NAME.get(name)?.width === 16 ? { ...PLACEHOLDER, size: 2 } : PLACEHOLDER);
    this.pending.push(() => {
      const instruction = this.assemble(name, fieldsAt(pc), cond, context);
      if (instruction) this.instructions[count] = instruction;
      else this.failed = true;
    });
  }

  /** A word of data, which may depend on labels. */
  word(value: () => number): void {
    const { count } = this;
    this.put(PLACEHOLDER);
    this.pending.push(() => {
      this.instructions[count] = dataWord(value() | 0);
    });
  }

  /** The value, if it is whole and in range. Otherwise the stream fails. */
  within(value: number, least: number, most: number): number {
    this.failed ||= !Number.isInteger(value) || value < least || value > most;
    return value;
  }

  place(label: Label = newLabel()): Label {
    label.address = this.here;
    label.thumb = this.thumb;
    return label;
  }

  /** Adds to what is done to each state. */
  plan(prepare: (words: Int32Array) => void): void {
    this.plans.push(prepare);
  }

  finish(): Draft | undefined {
    for (const resolve of this.pending) resolve();
    if (this.failed || this.count === 0) return undefined;
    const { instructions, writable, mostStates, steps, plans } = this;
    const prepare = (words: Int32Array): void => {
      for (let i = 0; i < plans.length; i++) plans[i](words);
    };
    return { instructions, address: this.movable ? undefined : this.start, writable, mostStates, steps, prepare };
  }

  private assemble(name: string, fields: Fields, cond: number, context: Context): Instruction | undefined {
    const encoding = BY_NAME.get(name);
    if (!encoding) throw new Error(`the table has no ${name}`);
    let word = encoding.value | encoding.shouldValue | (encoding.conditional ? cond << 28 : 0);
    for (const field in fields) word = withField(encoding, word, field, fields[field]);
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - CACHE_BITS);
    let found = cache[slot];
    if (found === undefined || found.word !== word || found.context !== context) {
      found = this.encodingSet.decoder.decode(word, context);
      cache[slot] = found;
    }
    return found.status === 'defined' && !this.encodingSet.without.has(found.encoding?.name ?? '') ? found : undefined;
  }
}

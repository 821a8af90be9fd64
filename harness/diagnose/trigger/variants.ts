/** Cases like a finding's, in which some things are as they were and the others are drawn afresh. */
import type { BinaryCase } from '../../../corpora/case/case.ts';
import { decodeCase } from '../../../corpora/case/instructions.ts';
import type { State } from '../../../corpora/case/state.ts';
import { withWords } from '../../../corpora/case/stream.ts';
import { NAMED_BITS } from '../../../corpora/known/bits.ts';
import { CORE_ROLES, registerIn } from '../../../corpora/known/facts/encoding.ts';
import type { Moment } from '../../../corpora/known/facts/index.ts';
import { EXECUTION, itStateOf, LR, PC, SP, USER_WORDS } from '../../../emulator/state.ts';
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import { withField } from '../../../emulator/table/pattern.ts';
import type { Batch } from '../../../oracle/batch.ts';
import { addCases, emptyBatch } from '../../generate/batches.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { Random } from '../../generate/random.ts';
import { opensBlock, restarted, withWord } from '../../generate/smaller/edit.ts';
import { ROLES, spanOf } from '../../generate/smaller/operand-words.ts';
import { stateBefore } from '../../generate/smaller/steps.ts';

/** A case, and the index of the instruction that is varied. */
export interface Variant {
  readonly case: BinaryCase;
  readonly guilty: number;
  readonly instruction: Instruction;
}

export function momentBefore({ case: given, guilty, instruction }: Variant): Moment {
  const before = given.stream.words.length > 1 ? stateBefore(given, guilty) : given.initial;
  return { instruction, before, ram: given.stream.ram };
}

/** What to make of each thing, by its name: keep it, draw it afresh, or give it a value. */
export type Plan = (thing: string) => 'keep' | 'draw' | number;

/** A cumulative flag that starts set hides whether it is set again, so these stay as the finding has them. */
const CUMULATIVE = /\.(Q|QC|I[DXO]C|[UO]FC|DZC)$/;
const BITS = Object.entries(NAMED_BITS).filter(([name]) => !/APSR.NZCV|FPSCR\.[NZCV]$/.test(name));
const VALUES = ROLES.map((role) => [role, `value.${role}`]);
const REGISTER_FIELD = /^([RV]\w+|[DNM])$/;
/** Values at which shifts, lanes and signs turn. */
const CORNERS = [0, 1, 2, 7, 8, 16, 31, 32, 33, 64, 255, 256, 0x7fffffff, 0x80000000 | 0, -1];

export class Variants {
  /** The names of what can vary: `field.X`, `value.X`, the status bits, `memory`, `it` and the `rest`. */
  readonly things: readonly string[];
  readonly random = new Random(1);
  private readonly seed: Variant;
  private readonly encoding: Encoding;
  private readonly encodingSet: EncodingSet;
  /** Holds each case that is drawn, until it has been copied. */
  private readonly batch: Batch;
  private readonly widths = new Map<string, number>();
  /** The instruction is alone, or alone in an IT block. Otherwise its registers tie it to the others, and stay. */
  private readonly free: boolean;

  constructor(seed: Variant, encoding: Encoding) {
    const { profile, stream, initial } = seed.case;
    const { instruction } = seed;
    const privileged = initial.words.length > USER_WORDS;
    const inOwnBlock = stream.words.length === 2 && opensBlock(decodeCase(seed.case)[0]) && seed.guilty === 1;
    this.seed = seed;
    this.encoding = encoding;
    this.encodingSet = new EncodingSet({
      cpu: profile.name,
      only: `^${encoding.name}$`,
      privileged,
      ram: stream.ram?.text,
    });
    this.batch = emptyBatch(this.encodingSet, 1);
    this.free = inOwnBlock || (stream.words.length === 1 && itStateOf(initial.words[EXECUTION]) === 0);
    for (const { name, width } of encoding.slices) this.widths.set(name, (this.widths.get(name) ?? 0) + width);
    const usesFpscr = encoding.features.some((feature) => feature === 'fp' || feature === 'simd');
    const hasBlocks = encoding.isa === 't32' && profile.features.has('thumb2');
    this.things = [
      ...[...this.widths.keys()]
        .filter((name) => this.free || !REGISTER_FIELD.test(name))
        .map((name) => `field.${name}`),
      ...ROLES.filter((role) => registerIn(instruction, role) !== undefined || spanOf(instruction, role)).map(
        (role) => `value.${role}`,
      ),
      ...BITS.map(([name]) => name).filter((name) => !CUMULATIVE.test(name) && (usesFpscr || name.startsWith('APSR'))),
      'memory',
      ...(this.free ? ['rest', ...(hasBlocks ? ['it'] : [])] : []),
    ];
  }

  /** The values that are worth giving a thing in turn. */
  valuesOf(thing: string): number[] {
    const [sort, name] = thing.split('.');
    const width = this.widths.get(name) ?? 0;
    const { instruction } = this.seed;
    if (sort === 'value') return name[0] === 'R' ? CORNERS : [];
    if (sort !== 'field' || name === 'cond' || name[0] === 'V') return [];
    if (name[0] === 'R') return [...CORE_ROLES.flatMap((role) => registerIn(instruction, role) ?? []), SP, LR, PC];
    if (width <= 3) return Array.from({ length: 1 << width }, (_, value) => value);
    return [0, 1, 2 ** (width - 1), 2 ** width - 1, instruction.fields[name] - 1, instruction.fields[name] + 1];
  }

  /** A variant of one of the parents that keeps some of it. */
  childOf(parents: readonly Variant[]): Variant | undefined {
    const { random } = this;
    const kept = random.pick([30, 60, 85]);
    const parent = random.pick(parents);
    if (random.percent(8)) return this.make(parent, this.exchange(parent));
    return this.make(parent, (thing) => {
      const values = random.percent(10) ? this.valuesOf(thing) : [];
      return random.percent(kept) ? 'keep' : values.length > 0 ? random.pick(values) : 'draw';
    });
  }

  /** The seed with each thing in turn drawn afresh, and given each of its values. */
  neighbours(): (Variant | undefined)[] {
    return this.things.flatMap((thing) =>
      (['draw', ...new Set(this.valuesOf(thing))] as const).map((choice) =>
        this.make(this.seed, (each) => (each === thing ? choice : 'keep')),
      ),
    );
  }

  /** A plan under which Rn and Rm change values, which tells a fault in one from a fault in either. */
  private exchange({ instruction, case: { initial } }: Variant): Plan {
    return (thing) => {
      const other = /^value\.R[nm]$/.test(thing) && spanOf(instruction, thing === 'value.Rn' ? 'Rm' : 'Rn');
      return other ? initial.words[other.start] : 'keep';
    };
  }

  /** A variant of the parent, or nothing where the plan gives no instruction like it. */
  make(parent: Variant, wish: Plan): Variant | undefined {
    const choices = new Map<string, ReturnType<Plan>>();
    for (const thing of this.things) choices.set(thing, wish(thing));
    const plan: Plan = (thing) => choices.get(thing) ?? 'keep';
    const instruction = this.instructionFor(parent, plan);
    const fresh = instruction && this.drawnFor(instruction);
    if (!instruction || !fresh) return undefined;
    const base = plan('rest') === 'keep' ? parent.case : fresh;
    const state = this.stateFor(parent, instruction, fresh.initial, base.initial, plan);
    const { word } = instruction;
    let [{ stream }, { guilty }] = [withWord(parent.case, parent.guilty, word), parent];
    if (this.free) {
      const drawn = this.random.percent(25) ? [0xbf08 | (this.random.below(ALWAYS) << 4)] : [];
      const it = plan('it') === 'keep' ? stream.words.slice(0, guilty) : drawn;
      const kinds = [...it, word].map(() => this.encoding.isa);
      stream = { ...withWords(stream, [...it, word], kinds), address: base.stream.address };
      guilty = it.length;
    }
    const made = restarted(parent.case, stream, state);
    const placed = decodeCase(made)[guilty];
    return this.isAlike(placed) ? { case: made, guilty, instruction: placed } : undefined;
  }

  private isAlike({ encoding, status }: Instruction): boolean {
    return encoding === this.encoding && status === this.seed.instruction.status;
  }

  private instructionFor(parent: Variant, plan: Plan): Instruction | undefined {
    const { decoder } = this.encodingSet;
    for (let attempt = 0, drawn = true; attempt < 20 && drawn; attempt++) {
      let { word } = parent.instruction;
      drawn = false;
      for (const [name, width] of this.widths) {
        const choice = plan(`field.${name}`);
        if (choice === 'keep') continue;
        drawn ||= choice === 'draw';
        word = withField(this.encoding, word, name, choice === 'draw' ? this.drawField(name, width) : choice);
      }
      const instruction = decoder.decode(word, decoder.context(this.encoding.isa === 't32'));
      if (this.isAlike(instruction)) return instruction;
    }
    return undefined;
  }

  private drawField(name: string, width: number): number {
    const { random } = this;
    if (name === 'cond') return random.percent(70) ? ALWAYS : random.below(ALWAYS);
    // Few registers, so that they often overlap.
    if (/^[RV]./.test(name) && random.percent(40)) return 2 * random.below(3);
    if (name === 'register_list') return random.next() & random.next();
    return width > 3 && random.percent(30) ? random.pick([0, 1, -1, 1 << random.below(width)]) : random.next();
  }

  /** A case of the instruction alone, as a campaign would draw it. */
  private drawnFor(instruction: Instruction): BinaryCase | undefined {
    const { batch } = this;
    batch.dropGroup();
    return addCases(this.random, this.encodingSet, batch, [instruction], 1) > 0 ? batch.case(0) : undefined;
  }

  /** A value that is kept follows its role to another register. */
  private stateFor(parent: Variant, instruction: Instruction, fresh: State, base: State, plan: Plan): State {
    const { profile, initial: old } = parent.case;
    const words = base.words.slice();
    // What is kept or given goes in last, and so wins where two roles share a register.
    for (const last of [false, true]) {
      for (const [role, thing] of VALUES) {
        const choice = plan(thing);
        const to = last === (choice === 'draw') ? undefined : spanOf(instruction, role);
        const from = to && choice !== 'draw' ? spanOf(parent.instruction, role) : to;
        if (!to || !from) continue;
        const source = (choice === 'draw' ? fresh : old).words;
        for (let i = 0; i < to.size; i++) {
          words[to.start + i] = typeof choice === 'number' ? choice : source[from.start + (i % from.size)];
        }
      }
    }
    for (const [name, { word, bits }] of BITS) {
      words[word] = (words[word] & ~bits) | ((plan(name) === 'keep' ? old : fresh).words[word] & bits);
    }
    if (profile.kind === 'M') words[SP] &= ~3;
    const lines = plan('memory') === 'keep' ? [...fresh.memory, ...old.memory] : [...old.memory, ...fresh.memory];
    const noise = (line: Int32Array): Int32Array => line.map(() => this.random.next());
    const memory = new Map(
      lines.map(([at, line]) => [at, plan('memory') === 'keep' || fresh.memory.has(at) ? line : noise(line)]),
    );
    return { words, memory };
  }
}

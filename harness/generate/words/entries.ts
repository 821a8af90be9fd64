import { bitCount } from '../../../emulator/bits.ts';
import { Cpu } from '../../../emulator/cpu.ts';
import { PagedMemory } from '../../../emulator/memory.ts';
import { ALIGNMENT_FAULT, MEMORY_FAULT, UNDEFINED } from '../../../emulator/state.ts';
import { enterSupervisorMode } from '../../../emulator/system/exception.ts';
import type { Decoder, Instruction } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import { Random } from '../random.ts';
import { slotsOf } from './slots.ts';

/** `integer` and `vector` instructions compute from registers into registers, and do nothing else. */
export type Role = 'integer' | 'vector' | 'memory' | 'other';

/** What sampling an encoding shows about it. */
export interface EncodingEntry {
  readonly encoding: Encoding;
  /** Its place among the decoder's encodings. */
  readonly index: number;
  /** False where it is UNDEFINED in the profile, or in User mode, whatever its fields. */
  readonly defined: boolean;
  readonly accessesMemory: boolean;
  readonly role: Role;
  /** It leaves bits UNKNOWN, so nothing can follow it. */
  readonly mustBeLast: boolean;
  /** It has an offset of so many bits that a few dozen words would leave wide bands of them untried. */
  readonly branchesFar: boolean;
  /** See slots.ts. */
  readonly slots: readonly number[];
}

const SAMPLES = 2000;
const FAR_BITS = 20;
/** One form that traps says little of the others: in User mode VMRS may read one register out of six. */
const TRAPS = 40;
/** They use SP or the PC without naming it, reach system state, or are only a chip's spelling of another. */
const NOT_PLAIN = /_SP_|_PC_|_alias_|^(ADR|MRS|MRR?C|VMRS|VMSR|CDP|VL[LS]|VSC|VPS?T)/;

function roleOf({ name, mnemonic, slices, rules }: Encoding): Role {
  if (rules.privileged || NOT_PLAIN.test(name)) return 'other';
  if (/^(V|AES|SHA\d)/.test(mnemonic)) return 'vector';
  const computes = /^(CM[PN]|TST|TEQ)$/.test(mnemonic) || slices.some((slice) => slice.name.startsWith('Rd'));
  return computes ? 'integer' : 'other';
}

/** The bits of an encoding that belong to its fields. */
export function freeBits({ mask, shouldMask, width }: Encoding): number {
  return ~(mask | shouldMask) & (-1 >>> (32 - width));
}

/** Runs an instruction from zeros, where nothing is mapped. Returns whether it is defined. */
function probe(found: Instruction, cpu: Cpu, privileged: boolean): boolean {
  cpu.r.fill(0);
  cpu.exception = 0;
  cpu.itState = 0;
  cpu.latitude.clear();
  if (privileged && cpu.profile.kind === 'A') enterSupervisorMode(cpu);
  cpu.execute(found);
  const runs = cpu.exception !== UNDEFINED || (privileged && cpu.latitude.unspecifiedReason === 'unpredictable');
  return found.status === 'defined' && runs;
}

/** Nothing where every word of the encoding is UNPREDICTABLE. */
function entryOf(encoding: Encoding, index: number, cpu: Cpu, privileged: boolean): EncodingEntry | undefined {
  const { decoder } = cpu;
  const random = new Random(encoding.value);
  const free = freeBits(encoding);
  let [found, defined] = [false, false];
  for (let i = 0, traps = 0; i < SAMPLES && traps < TRAPS && !defined; i++) {
    let word = encoding.value | encoding.shouldValue | (random.next() & (i & 1 ? random.next() : -1) & free);
    if (encoding.conditional) word = (word & 0x0fffffff) | 0xe0000000;
    const instruction = decoder.decodeAs(index, word, decoder.context(encoding.isa === 't32'));
    if (instruction === undefined || instruction.status === 'unpredictable') continue;
    found = true;
    defined = probe(instruction, cpu, privileged);
    if (instruction.status === 'defined') traps++;
  }
  if (!found) return undefined;
  const faulted = cpu.exception === MEMORY_FAULT || cpu.exception === ALIGNMENT_FAULT;
  const accessesMemory = faulted || /^ST/.test(encoding.mnemonic);
  const role = !defined ? 'other' : accessesMemory ? 'memory' : roleOf(encoding);
  const mustBeLast = role === 'other' && cpu.latitude.hasUnknown;
  const branchesFar = defined && /^B(L|LX)?$/.test(encoding.mnemonic) && bitCount(free) >= FAR_BITS;
  const slots = slotsOf(encoding, accessesMemory);
  return { encoding, index, defined, accessesMemory, role, mustBeLast, branchesFar, slots };
}

/** By privilege, decoder and encoding. Each finding makes encoding sets of its own, and sampling is most of their cost. */
const sampled = [false, true].map(() => new WeakMap<Decoder, Map<Encoding, EncodingEntry | undefined>>());

export function entriesOf(
  decoder: Decoder,
  encodings: readonly Encoding[],
  privileged: boolean,
): readonly EncodingEntry[] {
  const byDecoder = sampled[Number(privileged)];
  const entries = byDecoder.get(decoder) ?? new Map<Encoding, EncodingEntry | undefined>();
  byDecoder.set(decoder, entries);
  let cpu: Cpu | undefined;
  for (const encoding of encodings.filter((each) => !entries.has(each))) {
    cpu ??= new Cpu(new PagedMemory(), decoder);
    entries.set(encoding, entryOf(encoding, decoder.encodings.indexOf(encoding), cpu, privileged));
  }
  return encodings.flatMap((encoding) => entries.get(encoding) ?? []);
}

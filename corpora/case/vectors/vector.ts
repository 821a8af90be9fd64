/** A vector of SingleStepTests/ARM7TDMI, and the case that it stands for. */
import { z } from 'zod';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { LR, PC, T_BIT } from '../../../emulator/state.ts';
import { MODE_BITS, MODES } from '../../../emulator/system/registers.ts';
import { InputError } from '../../text/errors.ts';
import { hex, hexDigits } from '../../text/hex.ts';
import { KeyError } from '../../text/key-error.ts';
import { formatAccesses, LOCKED, NONSEQUENTIAL, SEQUENTIAL, UNLOCKED, WRITES } from '../bus.ts';
import { CASE_FORMAT, type Case, type MemoryText, type ParsedCase, type StateText } from '../case.ts';
import { parseCase } from '../parse/case.ts';

const word = z.uint32();
const words = (count: number): z.ZodArray<typeof word> => z.array(word).length(count);

const stateSchema = z.object({
  R: words(16),
  R_fiq: words(7),
  R_svc: words(2),
  R_abt: words(2),
  R_irq: words(2),
  R_und: words(2),
  CPSR: word,
  SPSR: words(5),
  pipeline: words(2),
});

const transactionSchema = z.object({
  kind: z.literal([0, 1, 2]),
  size: z.literal([1, 2, 4]),
  addr: word,
  data: word,
  access: word,
});

/** Its `opcode` is zero in some files, and its cycle numbers are not to be relied on. */
const vectorSchema = z.object({ initial: stateSchema, final: stateSchema, transactions: z.array(transactionSchema) });

type Vector = z.infer<typeof vectorSchema>;
type VectorState = Vector['initial'];
type Transaction = Vector['transactions'][number];

const [FETCH, READ, WRITE] = [0, 1, 2];
const [IS_SEQUENTIAL, IS_LOCKED] = [1, 8];
/** In the order of `SPSR`. */
const BANKS = ['fiq', 'svc', 'abt', 'irq', 'und'] as const;
const HIGH_REGISTERS = ['r8', 'r9', 'r10', 'r11', 'r12', 'sp', 'lr'];

function sizeIn({ CPSR }: VectorState): number {
  return CPSR & T_BIT ? 2 : 4;
}

/** R15 is two instructions ahead. */
function pcOf(state: VectorState): number {
  return (state.R[PC] - 2 * sizeIn(state)) >>> 0;
}

function stateText(state: VectorState): StateText {
  const banked = (bank: string, values: readonly number[]): [string, number][] =>
    values.map((value, i) => [`${HIGH_REGISTERS.at(i - values.length)}_${bank}`, value]);
  const entries: [string, number][] = [
    ...state.R.slice(0, 8).map((value, n): [string, number] => [`r${n}`, value]),
    ['pc', pcOf(state)],
    ['cpsr', state.CPSR],
    ...banked('usr', state.R.slice(8, PC)),
    ...BANKS.flatMap((bank, i): [string, number][] => [
      ...banked(bank, state[`R_${bank}`]),
      [`spsr_${bank}`, state.SPSR[i]],
    ]),
  ];
  return Object.fromEntries(entries.map(([name, value]) => [name, hex(value)]));
}

/** A vector ends after the entry to an exception, and a case ends at the instruction that raised it. */
function endingOf({ initial, final }: Vector): StateText {
  const exceptions = [
    { outcome: 'svc', bank: 'svc', vector: 0x08 },
    { outcome: 'undefined', bank: 'und', vector: 0x04 },
  ] as const;
  const taken = exceptions.find(
    ({ bank, vector }) =>
      pcOf(final) === vector &&
      (final.CPSR & MODE_BITS) === MODES[bank] &&
      final[`R_${bank}`].at(LR - PC) === (pcOf(initial) + sizeIn(initial)) >>> 0 &&
      final.SPSR[BANKS.indexOf(bank)] === initial.CPSR,
  );
  return taken ? { pc: hex(pcOf(initial)), vector: hex(taken.vector), outcome: taken.outcome } : { outcome: 'ok' };
}

function alignedAddress({ addr, size }: Transaction): number {
  return (addr & -size) >>> 0;
}

function memoryOf(transactions: readonly Transaction[], dataOf: (transaction: Transaction) => number): MemoryText {
  const bytesOf = (each: Transaction): string =>
    Array.from({ length: each.size }, (_, i) => hexDigits((dataOf(each) >>> (8 * i)) & 0xff, 2)).join('');
  return Object.fromEntries(transactions.map((each) => [hex(alignedAddress(each)), bytesOf(each)]));
}

function flagsOf({ kind, size, access }: Transaction, isSwap: boolean): number {
  // Whether the read of a swap is locked is not compared.
  const lock = access & IS_LOCKED ? LOCKED : isSwap && kind === READ ? 0 : UNLOCKED;
  return size | (kind === WRITE ? WRITES : 0) | (access & IS_SEQUENTIAL ? SEQUENTIAL : NONSEQUENTIAL) | lock;
}

/** Why no case can stand for a vector, if so. Its memory is flat, and gives any data at any address. */
function obstacleTo({ initial, final, transactions }: Vector): string | undefined {
  const [start, size] = [pcOf(initial), sizeIn(initial)];
  const overlaps = (address: number, length: number): boolean => address < start + size && start < address + length;
  if (transactions.some((each) => each.kind !== FETCH && overlaps(alignedAddress(each), each.size)))
    return 'has data in the place of its instruction';
  return overlaps(pcOf(final), 1) ? 'branches to itself' : undefined;
}

function caseOf(vector: Vector, bare: Case): Case {
  const data = vector.transactions.filter(({ kind }) => kind !== FETCH);
  const [reads, writes] = [READ, WRITE].map((kind) => data.filter((each) => each.kind === kind));
  const isSwap = reads.length > 0 && writes.length > 0;
  // What it only writes is listed too, so that the page is there.
  const before = { ...memoryOf(writes, () => 0), ...memoryOf(reads, (each) => each.data) };
  const after = { ...before, ...memoryOf(writes, (each) => each.data) };
  const writable = writes.some(({ addr }) => (addr ^ pcOf(vector.initial)) >>> 0 < PAGE_SIZE);
  return {
    ...bare,
    ...(writable && { writable }),
    initial: { ...stateText(vector.initial), ...(data.length > 0 && { memory: before }) },
    expected: {
      ...stateText(vector.final),
      ...endingOf(vector),
      ...(data.length > 0 && { memory: after }),
      accesses: formatAccesses(data.flatMap((each) => [each.addr, flagsOf(each, isSwap)])),
    },
  };
}

function checked(value: unknown): Vector {
  const { data, error } = vectorSchema.safeParse(value);
  if (data) return data;
  const [{ path, message }] = error.issues;
  throw new InputError(
    `is not a vector of SingleStepTests/ARM7TDMI: ${[path.join('.'), message].filter(Boolean).join(': ')}`,
  );
}

/** A vector that no case can stand for gives its bare instruction, with the reason. */
export function parseVector(value: unknown, name: string): { parsed: ParsedCase; text: string } {
  const vector = checked(value);
  const size = sizeIn(vector.initial);
  const code = [hexDigits(vector.initial.pipeline[0], 8).slice(-2 * size)];
  const bare: Case = { format: CASE_FORMAT, name, cpu: 'arm7tdmi', isa: size === 2 ? 't32' : 'a32', code, initial: {} };
  const entry = (text: Case, obstacle?: string): { parsed: ParsedCase; text: string } => ({
    parsed: { ...parseCase(text), vector: { obstacle } },
    text: JSON.stringify(text),
  });
  const obstacle = obstacleTo(vector);
  try {
    return obstacle ? entry(bare, obstacle) : entry(caseOf(vector, bare));
  } catch (error) {
    if (!(error instanceof KeyError) || error.path[0] !== 'initial') throw error;
    return entry(bare, `starts with a value of ${error.path[1]} that the chip cannot have`);
  }
}

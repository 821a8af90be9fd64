/** The `.json.bin` files of SingleStepTests/ARM7TDMI. All is in little-endian words, and each block starts with its size. */
import { InputError } from '../../text/errors.ts';

const MAGIC = 0xd33dbae0;
const STATE_PARTS = { R: 16, R_fiq: 7, R_svc: 2, R_abt: 2, R_irq: 2, R_und: 2, CPSR: 1, SPSR: 5, pipeline: 2 };
const TRANSACTION_PARTS = ['kind', 'size', 'addr', 'data', 'cycle', 'access'];

/** The block at the start of the bytes, whose size in bytes counts itself. */
function blockOf(bytes: Buffer): Buffer {
  const size = bytes.readUInt32LE(0);
  if (size < 8 || size > bytes.length) throw new RangeError();
  return bytes.subarray(0, size);
}

function wordsOf(block: Buffer, first: number, count: number): number[] {
  return Array.from({ length: count }, (_, i) => block.readUInt32LE(4 * (first + i)));
}

function stateOf(block: Buffer): Record<string, number | number[]> {
  const words = wordsOf(block, 2, 39);
  const parts = Object.entries(STATE_PARTS).map(([name, count]) => [name, words.splice(0, count)] as const);
  return Object.fromEntries(parts.map(([name, values]) => [name, values.length === 1 ? values[0] : values]));
}

function vectorOf(test: Buffer): unknown {
  const initial = blockOf(test.subarray(4));
  const final = blockOf(test.subarray(4 + initial.length));
  const list = blockOf(test.subarray(4 + initial.length + final.length));
  const { length } = TRANSACTION_PARTS;
  const transactions = [];
  for (let n = 0; n < list.readUInt32LE(8); n++) {
    const words = wordsOf(list, 3 + n * length, length);
    transactions.push(Object.fromEntries(TRANSACTION_PARTS.map((name, i) => [name, words[i]])));
  }
  return { initial: stateOf(initial), final: stateOf(final), transactions };
}

/** Each vector as its JSON would have it. */
export function* vectorsIn(bytes: Buffer): Generator<unknown> {
  if (bytes.length < 8 || bytes.readUInt32LE(0) !== MAGIC) {
    const isPointer = bytes.toString('latin1', 0, 40).includes('git-lfs');
    throw new InputError(
      isPointer ? 'is a Git LFS pointer; run "git lfs pull"' : 'is not a file of SingleStepTests/ARM7TDMI',
    );
  }
  const count = bytes.readUInt32LE(4);
  for (let n = 1, at = 8; n <= count; n++) {
    try {
      const test = blockOf(bytes.subarray(at));
      at += test.length;
      yield vectorOf(test);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new InputError(`is cut off or damaged in vector ${n} of ${count}`);
    }
  }
}

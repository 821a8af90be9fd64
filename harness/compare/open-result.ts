import type { BinaryCase } from '../../corpora/case/case.ts';
import { keysOf } from '../../corpora/case/state-keys.ts';
import { formatWord } from '../../corpora/case/stream.ts';
import { hex } from '../../corpora/text/hex.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import type { Batch } from '../../oracle/batch.ts';
import { trace } from '../../oracle/core/trace.ts';
import { list } from '../../reports/view/words.ts';

function whyUnpredictable({ encoding, word, status, fields, context }: Instruction): string {
  if (!encoding) return 'is UNPREDICTABLE';
  if (status !== 'unpredictable') return 'is UNPREDICTABLE with these values';
  const wrong = (word & encoding.shouldMask) ^ encoding.shouldValue;
  if (wrong !== 0) return `is UNPREDICTABLE, since its should-be-zero or should-be-one bits ${hex(wrong)} are not so`;
  const outside = { ...context, inITBlock: false, lastInITBlock: false };
  if (context.inITBlock && !encoding.rules.unpredictable?.(fields, outside)) {
    return 'is UNPREDICTABLE at this place in an IT block';
  }
  const shown = Object.entries(fields).filter(([name]) => name !== 'cond');
  return `is UNPREDICTABLE with ${shown.map(([name, value]) => `${name}=${value}`).join(', ')}`;
}

function whyUnspecifiedReason(open: BinaryCase, steps: number): string {
  let afterUnknown = false;
  for (const { instruction, address, cpu } of trace(open, steps)) {
    const { unspecifiedReason, hasUnknown } = cpu.latitude;
    if (unspecifiedReason === undefined) {
      afterUnknown = hasUnknown;
      continue;
    }
    if (!instruction) return `the instruction at ${hex(address)} runs over the end of the code`;
    const { encoding, context, word } = instruction;
    const subject = `${encoding?.name ?? 'the word'} (${formatWord(context.isa, word)}) at ${hex(address)}`;
    if (afterUnknown) return `${subject} may use what the instruction before it left UNKNOWN`;
    return `${subject} ${unspecifiedReason === 'unpredictable' ? whyUnpredictable(instruction) : 'is IMPLEMENTATION DEFINED here'}`;
  }
  return 'it is not the same on every CPU';
}

/** What the architecture leaves open in a batch's first case and why, if anything. */
export function openResult(batch: Batch): string | undefined {
  const { unspecifiedReason, unknown, steps } = batch.referenceRuns[0];
  if (unspecifiedReason !== undefined)
    return `The architecture leaves the result open: ${whyUnspecifiedReason(batch.case(0), steps)}.`;
  if (!unknown) return undefined;
  const keys = keysOf(batch.profile, batch.width).flatMap(({ name, word, size, bits }) => {
    const open = unknown.bits.subarray(word, word + size).reduce((all, some) => all | some) & bits;
    return open === 0 ? [] : open === bits || size > 1 ? name : `bits ${hex(open)} of ${name}`;
  });
  const memory = unknown.memory.flatMap((address, i) =>
    i % 2 === 0 ? `${unknown.memory[i + 1]} bytes at ${hex(address)}` : [],
  );
  return `Not compared, since the architecture leaves it UNKNOWN: ${list([...keys, ...memory])}.`;
}

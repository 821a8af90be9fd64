/** SingleStepTests has what one emulator did, also where nothing says that the chip does the same. */
import type { ParsedCase } from '../../corpora/case/case.ts';
import { CPSR } from '../../emulator/system/registers.ts';
import { Batch } from '../../oracle/batch.ts';

const C_BIT = 1 << 29;

/** Why no target can fail a vector. */
export interface Doubt {
  readonly reason: string;
  /** The vector's result is one of several that may be right, so a target that has it passes. */
  readonly isOpen?: boolean;
}

/** Nothing for a sound vector, and for a case that is no vector. */
export function doubtAbout(parsed: ParsedCase): Doubt | undefined {
  const { vector, initial, expected } = parsed;
  if (!vector || !expected) return vector && { reason: `a vector that ${vector.obstacle}` };
  const { referenceRuns, reference } = Batch.of([parsed], 1);
  const [{ unspecifiedReason, behaviours }] = referenceRuns;
  if (unspecifiedReason !== undefined)
    return { reason: `a vector whose result is open on the chip (${unspecifiedReason})`, isOpen: true };
  // Older files were made before anyone knew the multiplier, and leave C as it was.
  const [before, stated, right] = [initial, expected.state, reference.view(0)].map(({ words }) => words[CPSR] & C_BIT);
  const isStale = behaviours.includes('multiply-carry') && stated === before && stated !== right;
  return isStale ? { reason: 'a vector that is older than the carry after a multiply' } : undefined;
}

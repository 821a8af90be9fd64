import type { Case } from '../case/case.ts';
import { parseCase } from '../case/parse/case.ts';
import { byteLength } from '../case/stream.ts';
import { messageOf } from '../text/errors.ts';
import type { Finding } from './finding.ts';
import { findingSchema } from './finding-schema.ts';
import { problemOf } from './schema.ts';

/** Why a case does not read, if it does not. */
export function flawOf(stored: Case): string | undefined {
  try {
    parseCase(stored);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** Every backend puts the code over the memory, so zeros in its place make the same case. */
function withoutMemoryUnderCode(stored: Case): Case {
  const { memory = {}, ...registers } = stored.initial;
  const bare = { ...stored, initial: registers, expected: undefined };
  if (flawOf(bare) !== undefined) return stored;
  const { stream } = parseCase(bare);
  const isCode = (address: number): boolean =>
    address >= stream.address && address < stream.address + byteLength(stream);
  const cleared = Object.entries(memory ?? {}).map(([start, bytes]) => [
    start,
    String(bytes).replace(/../g, (byte, at: number) => (isCode(Number(start) + at / 2) ? '00' : byte)),
  ]);
  return { ...stored, initial: { ...registers, memory: Object.fromEntries(cleared) } };
}

function noted(finding: Finding, note: string): Finding {
  if (finding.note?.includes(note)) return finding;
  return { ...finding, note: finding.note ? `${finding.note} ${note}` : note };
}

/**
 * One finding whose case does not read must not cost a run all its others. 0.1.0 wrote cases with memory under their
 * code, which is cleared. Any other stays as it is, with a note.
 */
export function mended(finding: Finding): Finding {
  const flaw = flawOf(finding.case);
  if (flaw === undefined) return finding;
  const cleared = withoutMemoryUnderCode(finding.case);
  if (flawOf(cleared) !== undefined) return noted(finding, `Its case is kept as it was, but does not read: ${flaw}.`);
  return noted(
    { ...finding, case: cleared },
    'Its case had memory under its code, which is left out. armdiff 0.1.0 raised false alarms on such cases: run it again.',
  );
}

/** A fresh finding as it will read back. What would not, such as a faulty trigger, is left out with a note. */
export function storable(finding: Finding): Finding {
  const { error } = findingSchema.safeParse(finding);
  if (!error) return mended(finding);
  const without = (from: Finding): Finding => {
    const faulty = findingSchema.safeParse(from).error?.issues.map(({ path }) => path[0]) ?? [];
    return { ...from, ...Object.fromEntries(faulty.map((key) => [key, key === 'guilty' ? 0 : undefined])) };
  };
  // Twice, as `guilty` is checked only once all else is right.
  const rest = without(without(finding));
  const kept = findingSchema.safeParse(rest).success ? rest : finding;
  return noted(mended(kept), `Part of it could not be stored (${problemOf(error)}).`);
}

/** An answer may say that the emulator does not know some registers or flags in this case. */
import { spAliasM } from '../../corpora/case/keys-m.ts';
import { type Bits, parseBits } from '../../corpora/known/bits.ts';
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import { SP, USER_WORDS } from '../../emulator/state.ts';
import { CPSR, MODE_BITS, mirror } from '../../emulator/system/registers.ts';
import type { Batch } from '../batch.ts';
import type { States } from '../states.ts';

/** An adapter gives the same few lists again and again. */
const parsed = new Map<string, Bits>();
const MOST_KEPT = 1024;

function parseNames(names: readonly string[]): Bits {
  try {
    const other = names.find((name) => parseBits([name]).mask.every((bits) => bits === 0));
    if (other) throw new InputError(`takes registers and flags; leave ${other} out of the answer instead`);
    return parseBits(names);
  } catch (error) {
    throw new InputError(`unknown: ${messageOf(error)}`);
  }
}

/** The names are those of `--ignore`. An InputError says what is wrong with them. */
export function parseUnknown(names: unknown): Bits | undefined {
  if (names === undefined) return undefined;
  if (!Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
    throw new InputError('unknown: must be a list such as ["r1", "APSR.C"]');
  }
  if (names.length === 0) return undefined;
  const bits = parsed.get(names.join()) ?? parseNames(names);
  if (parsed.size >= MOST_KEPT) parsed.clear();
  parsed.set(names.join(), bits);
  return bits;
}

/** Privileged state holds some words twice. */
function withCopies({ profile, width }: Batch, record: Int32Array, unknown: Bits): Bits {
  if (width === USER_WORDS) return unknown;
  const mask = unknown.mask.slice();
  if (profile.kind === 'A') mirror(mask, record[CPSR] & MODE_BITS);
  else mask[spAliasM(profile, record)] |= mask[SP];
  return { ...unknown, mask: mask.map((bits, word) => bits | unknown.mask[word]) };
}

/** Marks bits of the last of the results as unknown, and gives them the core's values, so that most records are equal. */
export function markUnknown(batch: Batch, results: States, given: Bits): void {
  const index = results.count - 1;
  const [record, right] = [results, batch.reference].map((states) => states.slice(index, index + 1));
  const unknown = withCopies(batch, record, given);
  for (let word = 0; word < batch.width; word++) record[word] ^= (record[word] ^ right[word]) & unknown.mask[word];
  results.setUnknown(index, unknown);
}

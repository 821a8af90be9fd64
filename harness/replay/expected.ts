/** Holds a backend's final state to what a case expects. */

import type { Refusal } from '../../corpora/campaign/unsupported.ts';
import { BUS_KEYS, type BusKey, formatBus } from '../../corpora/case/bus.ts';
import type { ParsedCase, PartialState, StateText } from '../../corpora/case/case.ts';
import { formatState, isStateless } from '../../corpora/case/format.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import { outcomeOf, type State } from '../../corpora/case/state.ts';
import { bitsOfKeys } from '../../corpora/case/state-keys.ts';
import type { Bits } from '../../corpora/known/bits.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { hex } from '../../corpora/text/hex.ts';
import { OUTCOME, UNSUPPORTED } from '../../emulator/state.ts';
import type { Backend } from '../../oracle/backend.ts';
import type { Batch, Unknown } from '../../oracle/batch.ts';
import { referenceBuses } from '../../oracle/core/reference-bus.ts';
import { plural } from '../../reports/view/words.ts';
import { differingBusKeys } from '../compare/bus.ts';
import { reportedKeys } from '../compare/comparison.ts';
import { alsoUnknown, differingFields, isUnknownByte } from '../compare/fields.ts';
import { IgnoredEffects, ignoredBy } from '../compare/ignore.ts';

/** Values that a case states and the architecture leaves UNKNOWN. */
export interface Unchecked {
  /** Such as "r1" and "4 bytes at 0x20020004". */
  values: string[];
  /** The target gives others, so a strict check would fail. */
  differs: boolean;
}

export type Verdict = (
  | { status: 'passed' }
  | { status: 'skipped'; reason: string; explanations?: readonly KnownDivergence[]; refusals?: readonly Refusal[] }
  | { status: 'failed'; fields: string[]; results: { name: string; state: StateText }[] }
) & {
  unchecked?: Unchecked;
  /** What the target said that it does not know. */
  unknown?: readonly string[];
  /** The target has it right, and its previous build had not. */
  fixed?: boolean;
  /** The id of an entry that would excuse it, if its pins still held. */
  changedPins?: string;
  /** The case that failed, where it had to be moved into the target's RAM. */
  moved?: ParsedCase;
};

export const PASSED: Verdict = { status: 'passed' };

/** The bits of a key that are in a mask of the state record, in any of its words. */
function bitsIn({ word, size, bits }: StateKey, mask: Int32Array): number {
  return mask.subarray(word, word + size).reduce((all, some) => all | some, 0) & bits;
}

function isSaid(key: StateKey, unsaid: Bits | undefined): boolean {
  return (
    !unsaid ||
    bitsIn(
      key,
      unsaid.mask.map((bits) => ~bits),
    ) !== 0
  );
}

function unknownIn({ keys, ranges }: PartialState, { bits, memory }: Unknown): string[] {
  const values = keys.flatMap((key) => {
    const open = bitsIn(key, bits);
    return open === 0 ? [] : open === key.bits || key.size > 1 ? key.name : `bits ${hex(open)} of ${key.name}`;
  });
  for (let i = 0; i < memory.length; i += 2) {
    for (const { address, size } of ranges) {
      const start = Math.max(address, memory[i] >>> 0);
      const end = Math.min(address + size, (memory[i] >>> 0) + memory[i + 1]);
      if (start < end) values.push(`${plural(end - start, 'byte')} at ${hex(start)}`);
    }
  }
  return values;
}

function failure(name: string, actual: State, { state, keys, ranges }: PartialState, fields: string[]): Verdict {
  const shown = (final: State): StateText => ({
    ...(isStateless(final.words[OUTCOME]) ? {} : formatState(final, keys, ranges)),
    ...(state.bus && formatBus(final.bus)),
    ...(final === actual || fields.includes('outcome') ? { outcome: outcomeOf(final) } : {}),
  });
  const results = [
    { name, state: shown(actual) },
    { name: 'expected', state: shown(state) },
  ];
  return { status: 'failed', fields, results };
}

/**
 * A judge of the batch's final states, as the backend has just given them. A `strict` one also checks the stated
 * values that are UNKNOWN. `unsaid` is what the backend does not know in the case.
 */
export function judgeFor(
  backend: Backend,
  batch: Batch,
  strict: boolean = false,
): (parsed: ParsedCase, index: number, actual: State, unsaid?: Bits) => Verdict {
  const { name, unreported } = backend;
  const ignored = ignoredBy([backend]);
  const unreportedBits = bitsOfKeys(reportedKeys(batch, backend)).map((bits) => ~bits);
  const heeded = unreportedBits.map((_, word) => ~(ignored?.mask[word] ?? 0));
  const withoutMemory = unreported?.has('memory') || ignored?.memory;

  return ({ expected }, index, actual, unsaid) => {
    if (!expected) return { status: 'skipped', reason: 'nothing expected' };
    const outcome = actual.words[OUTCOME];
    if (outcome === UNSUPPORTED) return { status: 'skipped', reason: `unsupported by ${name}` };
    const stated: PartialState = {
      state: expected.state,
      keys: expected.keys.filter(
        (key) => bitsIn(key, unreportedBits) === 0 && bitsIn(key, heeded) !== 0 && isSaid(key, unsaid),
      ),
      ranges: withoutMemory ? [] : expected.ranges,
    };
    let ignoredEffects: IgnoredEffects | undefined;
    const differing = (unknown: Unknown | undefined): string[] => {
      const fields = differingFields(actual, stated.state, stated.keys, unknown, stated.ranges);
      if (!ignored || fields.length === 0) return fields;
      ignoredEffects ??= new IgnoredEffects(batch, index, ignored);
      return differingFields(
        ignoredEffects.forgive(actual),
        ignoredEffects.forgive(stated.state),
        stated.keys,
        unknown,
        stated.ranges,
      );
    };
    const open = strict ? undefined : batch.referenceRuns[index].unknown;
    const unknown = alsoUnknown(open, unsaid);
    const fields = differing(unknown);
    const { bus } = expected.state;
    const wrongBus = (): BusKey[] => {
      const keys = differingBusKeys(batch.profile, actual.bus, bus, referenceBuses(batch)[index]);
      return ignored && keys.length > 0 ? new IgnoredEffects(batch, index, ignored).heeded(keys) : keys;
    };
    if (bus && actual.bus && !fields.includes('outcome')) fields.push(...wrongBus());
    if (fields.length > 0 && ignoredEffects?.open && !isStateless(outcome)) {
      return { status: 'skipped', reason: 'rests on ignored state' };
    }
    if (fields.length > 0) return failure(name, actual, stated, fields);
    const values = open ? unknownIn(stated, open) : [];
    const unchecked = values.length > 0 && {
      unchecked: { values, differs: differing(alsoUnknown(undefined, unsaid)).length > 0 },
    };
    const checked = unknown ? heeded.map((bits, word) => bits & ~unknown.bits[word]) : heeded;
    if (
      stated.keys.some((key) => bitsIn(key, checked) !== 0) ||
      hasKnownByte(stated, unknown) ||
      BUS_KEYS.some((key) => bus?.[key] && actual.bus?.[key] && !ignored?.names.includes(key)) ||
      isStateless(outcome)
    ) {
      return unchecked ? { ...PASSED, ...unchecked } : PASSED;
    }
    const reason = `all that is expected is UNKNOWN${ignored ? ', ignored' : ''} or not reported by ${name}`;
    return { status: 'skipped', reason, ...unchecked };
  };
}

function hasKnownByte({ ranges }: PartialState, unknown: Unknown | undefined): boolean {
  return ranges.some(({ address, size }) => {
    for (let at = address; at < address + size; at++) if (!unknown || !isUnknownByte(at, unknown)) return true;
    return false;
  });
}

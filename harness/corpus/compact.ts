import type { BinaryCase } from '../../corpora/case/case.ts';
import { isZero } from '../../corpora/case/format.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import { cloneState, type State } from '../../corpora/case/state.ts';
import { keysOf } from '../../corpora/case/state-keys.ts';
import { Batch } from '../../oracle/batch.ts';
import { differingFields } from '../compare/fields.ts';
import { fullySpecifiedForm } from '../generate/smaller/simplifications.ts';
import { GENERATED_STEP_LIMIT } from '../generate/states.ts';

function cleared(state: State, keys: readonly StateKey[]): State {
  const copy = cloneState(state);
  for (const { word, size } of keys) copy.words.fill(0, word, word + size);
  return copy;
}

function finalOf(running: BinaryCase): State {
  return Batch.of([running], GENERATED_STEP_LIMIT).reference.get(0);
}

/** The case with zero in each register that it leaves alone and whose value makes no difference to the result. */
export function withoutBystanders(original: BinaryCase): BinaryCase {
  const { profile, initial } = original;
  const all = keysOf(profile, initial.words.length);
  const final = finalOf(original);
  const changed = differingFields(initial, final, all, undefined);
  // Keys of one value go together, as a register and its banked copy must.
  const byValue = new Map<number, StateKey[]>();
  for (const key of all) {
    const isPlain = ['register', 'vector', 'fpscr'].includes(key.kind) || key.name.startsWith('spsr');
    if (!isPlain || changed.includes(key.name) || isZero(key, initial.words)) continue;
    byValue.set(initial.words[key.word], [...(byValue.get(initial.words[key.word]) ?? []), key]);
  }
  let gone: StateKey[] = [];
  const clear = (groups: readonly StateKey[][]): void => {
    const trial = [...gone, ...groups.flat()];
    const result = finalOf({ ...original, initial: cleared(initial, trial) });
    if (differingFields(result, cleared(final, trial), all, undefined).length === 0) {
      gone = trial;
    } else if (groups.length > 1) {
      clear(groups.slice(0, groups.length >> 1));
      clear(groups.slice(groups.length >> 1));
    }
  };
  clear([...byValue.values()]);
  return fullySpecifiedForm({ ...original, initial: cleared(initial, gone) }) ?? original;
}

/** Of the keys, the PC, the flags, the outcome, and what is not zero before or after. */
export function notableKeys(keys: readonly StateKey[], initial: State, final: State): StateKey[] {
  const isSet = (key: StateKey): boolean => !isZero(key, initial.words) || !isZero(key, final.words);
  const usesVectors = keys.some((key) => key.kind === 'vector' && isSet(key));
  const always = ['pc', 'apsr', 'outcome', ...(usesVectors ? ['fpscr'] : [])];
  return keys.filter((key) => always.includes(key.name) || isSet(key));
}

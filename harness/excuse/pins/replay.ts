/** Replays pins: each result must be the pinned one or the right one. */

import type { BinaryCase } from '../../../corpora/case/case.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import type { Pin } from '../../../corpora/known/pins.ts';
import { pinnedResult, unpackPins } from '../../../corpora/known/pins.ts';
import type { KnownDivergence } from '../../../corpora/known/schema.ts';
import type { Backend } from '../../../oracle/backend.ts';
import type { Batch } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { States } from '../../../oracle/states.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import type { Trial } from '../../compare/trial.ts';
import { caseOf, departureOf, dies, mayLoad } from '../../compare/trial.ts';
import { showsEntry } from '../explain.ts';
import { OTHER_WORDS } from './draw.ts';
import { runOnCore } from './take.ts';

/** Up to so many pins of each encoding run in turn, since a new crash makes every one of them dear. */
const ROUNDS = [2, 8, 32, 128, 512, Number.POSITIVE_INFINITY];

/** A pin whose result is neither. */
export interface ChangedPin {
  readonly pin: Pin;
  /** In it, the pinned result stands as the previous build's. */
  readonly trial: Trial;
}

export interface PinsVerdict {
  readonly changed: ChangedPin[];
  /** It had wrong pins, all of them ran, and none shows the entry any more. */
  isFixed: boolean;
  /** How many were left out for lack of time. */
  unreached: number;
}

/** Tells cases apart at a tenth of the cost of formatting them. A line of zeros is as good as none. */
function keyOf({ profile, stream, initial: { words, memory } }: BinaryCase): string {
  const lines = [...memory].filter(([, line]) => line.some(Boolean)).sort(([a], [b]) => a - b);
  const { isa, kinds, writable = false, ram } = stream;
  const state = Buffer.from(words.buffer, words.byteOffset, words.byteLength).toString('latin1');
  return [profile.name, isa, kinds, writable, ram?.text, stream.words, lines, state].join(';');
}

/** A backend that gives the pinned result for a pin's case, and can run no other. */
export class PinnedBackend implements Backend {
  readonly name = 'pins';
  readonly product = 'pins';
  readonly version = '';
  readonly statesPerStream = 1;
  private readonly pins = new Map<string, Pin>();

  /** Returns the pin's case. */
  add(pin: Pin): BinaryCase {
    const given = parseCase(pin.case);
    this.pins.set(keyOf(given), pin);
    return given;
  }

  async run(batch: Batch): Promise<States> {
    const results = new States(batch.width, batch.count);
    for (let index = 0; index < batch.count; index++) {
      const pin = this.pins.get(keyOf(batch.view(index)));
      if (pin) results.addFinal(pinnedResult(pin, batch.reference.view(index)));
      else results.addUnsupported('it is no pin');
    }
    return results;
  }

  async close(): Promise<void> {}
}

interface PinGroup {
  readonly entry: Pinned;
  readonly verdict: PinsVerdict;
  readonly pins: Pin[];
  done: number;
  hasChanged?: boolean;
}

/** An entry, or pins that have no scope. */
export type Pinned = Pick<KnownDivergence, 'id' | 'pins' | 'seen'> & Partial<KnownDivergence>;

function hasScope(entry: Pinned): entry is KnownDivergence {
  return entry.when !== undefined;
}

function hasChanged(trial: Trial): boolean {
  return departureOf(trial, 0).length > 0 && !trial.comparison.isUnchanged(trial.index);
}

/** Returns whether the pin has changed. */
function judge({ entry, verdict }: PinGroup, pin: Pin, trial: Trial): boolean {
  const { comparison, index } = trial;
  const isChanged = hasChanged(trial);
  if (isChanged) verdict.changed.push({ pin, trial });
  if (verdict.isFixed && hasScope(entry)) {
    const isUntold = pin.wrong !== undefined && comparison.skipReason(index) !== undefined;
    verdict.isFixed = !isChanged && !isUntold && !showsEntry(trial, 0, entry);
  }
  return isChanged;
}

/**
 * A verdict for each entry. An encoding stops at the round that shows a change, since a gross fault changes every pin.
 * With `only`, just the pins of those encodings run, and no entry counts as fixed.
 */
export async function replayPins(
  backend: Backend,
  entries: readonly Pinned[],
  { seconds = Number.POSITIVE_INFINITY, only }: { seconds?: number; only?: (encoding: string) => boolean } = {},
): Promise<PinsVerdict[]> {
  const started = performance.now();
  const groups: PinGroup[] = [];
  const verdicts = entries.map((entry) => {
    const verdict: PinsVerdict = {
      changed: [],
      isFixed: !only && hasScope(entry) && Boolean(entry.pins?.wrong),
      unreached: 0,
    };
    const byEncoding = new Map<string, Pin[]>();
    for (const pin of entry.pins ? unpackPins(entry.pins) : []) {
      if ((only?.(pin.encoding) ?? true) && !byEncoding.get(pin.encoding)?.push(pin))
        byEncoding.set(pin.encoding, [pin]);
    }
    for (const pins of byEncoding.values()) groups.push({ entry, verdict, pins, done: 0 });
    return verdict;
  });
  const isLate = (): boolean => performance.now() - started > seconds * 1000;
  for (const upTo of ROUNDS) {
    for (let at = 0; at < groups.length && !isLate(); ) {
      const some: { group: PinGroup; pin: Pin }[] = [];
      for (; at < groups.length && some.length < 1024; at++) {
        const group = groups[at];
        some.push(...group.pins.slice(group.done, upTo).map((pin) => ({ group, pin })));
        group.done = Math.max(group.done, Math.min(upTo, group.pins.length));
      }
      const pinned = new PinnedBackend();
      const backendSet = new BackendSet(backend, new CoreBackend()).after(pinned);
      const trials = await runOnCore(
        backendSet,
        some.map(({ pin }) => pinned.add(pin)),
      );
      for (const [i, { group, pin }] of some.entries()) {
        let trial = trials[i];
        // A load from the wrong address gives whatever the pins before it have left there.
        if (hasChanged(trial) && !group.hasChanged && backend.restart && !dies(trial, 0) && mayLoad(trial)) {
          await backend.restart();
          [trial] = await runOnCore(backendSet, [caseOf(trial)]);
        }
        group.hasChanged = judge(group, pin, trial) || group.hasChanged;
        if (group.hasChanged) group.done = group.pins.length;
      }
    }
  }
  for (const { verdict, pins, done } of groups) {
    verdict.unreached += pins.length - done;
    verdict.isFixed &&= done === pins.length;
  }
  return verdicts;
}

/** For commands that run a few cases: it replays only the pins that an excuse rests on, and each only once. */
export class PinChecker {
  private readonly answers = new Map<string, Promise<boolean>>();

  /** Whether an entry's pins for an encoding still hold, so that it may excuse a difference in that encoding. */
  holds(backend: Backend, entry: KnownDivergence, encoding: string): Promise<boolean> {
    const key = JSON.stringify([backend.name, entry.id, encoding]);
    const only = (name: string): boolean => name === encoding || name === OTHER_WORDS;
    const answer =
      this.answers.get(key) ?? replayPins(backend, [entry], { only }).then(([{ changed }]) => changed.length === 0);
    this.answers.set(key, answer);
    return answer;
  }
}

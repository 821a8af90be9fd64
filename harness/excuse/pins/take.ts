/** Records a backend's results on a sample of each entry's scope. */

import type { Finding } from '../../../corpora/campaign/finding.ts';
import { flawOf } from '../../../corpora/campaign/repair-finding.ts';
import type { BinaryCase } from '../../../corpora/case/case.ts';
import { formatCase } from '../../../corpora/case/format.ts';
import { decodeCase, encodingName } from '../../../corpora/case/instructions.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { keysOf } from '../../../corpora/case/state-keys.ts';
import { fitsEncoding } from '../../../corpora/known/known.ts';
import type { Pin, Pins } from '../../../corpora/known/pins.ts';
import { differenceOf, packPins } from '../../../corpora/known/pins.ts';
import type { Predicate } from '../../../corpora/known/predicate.ts';
import type { KnownDivergence } from '../../../corpora/known/schema.ts';
import { DEFAULT_CPU, PROFILES } from '../../../emulator/profile.ts';
import { CRASH } from '../../../emulator/state.ts';
import type { Backend } from '../../../oracle/backend.ts';
import { Batch, batchKey } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { Lacks } from '../../../oracle/lacks.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import type { Trial } from '../../compare/trial.ts';
import { caseOf, departureOf, dies, mayLoad } from '../../compare/trial.ts';
import type { Selection } from '../../generate/encoding-set.ts';
import { STEP_LIMIT } from '../../generate/smaller/steps.ts';
import type { PinSource } from './draw.ts';
import { OTHER_WORDS, pinSources, selectionOf } from './draw.ts';

/** The pins of all of a backend's entries together, and of one encoding in one entry. */
const BUDGET = 14_000;
const MOST = 1024;
const LEAST = 2;
/** Pins are taken in rounds, each up to this share of what is wanted, so that a lack of time thins them all alike. */
const ROUNDS = [0, 1 / 32, 1 / 8, 1 / 4, 1 / 2, 1];
/** Each crash costs a restart and each hang a wait, now and at every replay. An encoding stops at this cost. */
const MOST_COST = 8;

/** An entry's scope, and the cases of its findings by their encodings. */
export interface PinRequest {
  readonly when: Predicate;
  readonly selection: Selection;
  readonly examples: ReadonlyMap<string, readonly BinaryCase[]>;
  /** One pin for each of these encodings is all that is wanted. */
  readonly onceEach?: readonly string[];
}

interface PinGroup {
  readonly source: PinSource;
  readonly pins: Pin[];
  wanted: number;
  drawn: number;
  cost: number;
}

/**
 * Where a scope lets any value differ, nothing but its pins can find a new fault, so it gets most of them. A scope of
 * many encodings gets more pins than one of few, but fewer for each.
 */
function weightOf({ when }: PinRequest, { examples, encoding }: PinSource, encodings: number): number {
  const isAnyValue =
    !when.bits && when.backendOutcome?.includes('ok') !== false && !when.coreOutcome?.includes('undefined');
  if (encoding === OTHER_WORDS) return 2;
  return ((examples.length > 0 || when.encodings ? 1 : 0.5) * (isAnyValue ? 3 : 1)) / Math.sqrt(encodings);
}

/** A backend against the core, on cases of any CPUs. The trials come in the order of the cases. */
export async function runOnCore(backendSet: BackendSet, cases: readonly BinaryCase[]): Promise<Trial[]> {
  const alike = new Map<string, number[]>();
  for (const [i, given] of cases.entries()) if (!alike.get(batchKey(given))?.push(i)) alike.set(batchKey(given), [i]);
  const trials = new Array<Trial>(cases.length);
  for (const places of alike.values()) {
    const comparison = await backendSet.run(
      Batch.of(
        places.map((i) => cases[i]),
        STEP_LIMIT,
      ),
    );
    for (const [index, i] of places.entries()) trials[i] = { comparison, index };
  }
  return trials;
}

/** The wrong results that a new process does not repeat in the opposite order. They rest on what other cases left. */
async function unsteadyAmong(backendSet: BackendSet, trials: readonly Trial[]): Promise<Set<Trial>> {
  const [backend] = backendSet.backends;
  const wrong = trials
    .filter((trial) => departureOf(trial, 0).length > 0 && !dies(trial, 0) && mayLoad(trial))
    .reverse();
  if (wrong.length === 0) return new Set();
  await backend.restart?.();
  const again = await runOnCore(backendSet, wrong.map(caseOf));
  return new Set(
    wrong.filter(
      ({ comparison, index }, i) =>
        !comparison.results[0].equalRecord(index, again[i].comparison.results[0], again[i].index),
    ),
  );
}

function drawFor(group: PinGroup, share: number): BinaryCase[] {
  const upTo = Math.max(LEAST, Math.ceil(group.wanted * share));
  const cases = group.drawn === 0 ? [...group.source.examples] : [];
  // An encoding that has killed the backend goes on in small steps.
  const room =
    Math.min(group.wanted, upTo, group.cost > 0 ? Math.ceil((group.drawn * MOST_COST) / group.cost) : upTo) -
    group.drawn;
  for (let tries = 0; cases.length < room && tries < 2 * room + 8 && group.cost < MOST_COST; tries++)
    cases.push(...group.source.draw());
  if (cases.length === 0) group.wanted = 0;
  if (group.source.examples.length === 0) cases.length = Math.min(cases.length, Math.max(0, room));
  group.drawn += cases.length;
  return cases;
}

function keep(group: PinGroup, trial: Trial): void {
  const { comparison, index } = trial;
  const { batch, results } = comparison;
  if (comparison.skipReason(index) !== undefined) return;
  if (dies(trial, 0)) group.cost += results[0].outcome(index) === CRASH ? 1 : MOST_COST;
  const isRight = departureOf(trial, 0).length === 0;
  const wrong = isRight
    ? undefined
    : differenceOf(comparison.stateOf(0, index), batch.reference.get(index), keysOf(batch.profile, batch.width));
  group.pins.push({ encoding: group.source.encoding, case: formatCase(batch.case(index)), ...(wrong && { wrong }) });
}

/** The pins for each request. After about `seconds` it keeps what it has. */
export async function takePins(backend: Backend, requests: readonly PinRequest[], seconds: number): Promise<Pins[]> {
  const started = performance.now();
  const backendSet = new BackendSet(backend, new CoreBackend());
  const weighed = requests.map((request, i) => {
    const { when, selection, examples, onceEach } = request;
    const without = new Lacks(backend.lacking).missingIn(PROFILES[selection.cpu ?? DEFAULT_CPU]);
    const sources = pinSources(when, { ...selection, without }, examples, i + 1).filter(
      ({ encoding }) => onceEach?.includes(encoding) ?? true,
    );
    return sources.map((source) => ({ source, weight: onceEach ? 0 : weightOf(request, source, sources.length) }));
  });
  const total = weighed.flat().reduce((sum, { weight }) => sum + weight, 0);
  const groups = weighed.map((own) =>
    own.map(({ source, weight }): PinGroup => {
      const wanted = weight === 0 ? 1 : Math.max(LEAST, Math.min(MOST, Math.floor((BUDGET * weight) / total)));
      return { source, pins: [], wanted, drawn: 0, cost: 0 };
    }),
  );
  for (const [round, share] of ROUNDS.entries()) {
    const open = groups.flat().filter(({ drawn, wanted }) => drawn < wanted);
    for (let at = 0; at < open.length; ) {
      const drawn: { group: PinGroup; given: BinaryCase }[] = [];
      for (; at < open.length && drawn.length < MOST; at++)
        drawn.push(...drawFor(open[at], share).map((given) => ({ group: open[at], given })));
      const trials = await runOnCore(
        backendSet,
        drawn.map(({ given }) => given),
      );
      const unsteady = await unsteadyAmong(backendSet, trials);
      for (const [i, trial] of trials.entries()) if (!unsteady.has(trial)) keep(drawn[i].group, trial);
      if (round > 0 && performance.now() - started > seconds * 1000)
        return groups.map((own) => ({ ...packed(own), ...(share < 1 && { isThin: true }) }));
    }
  }
  return groups.map(packed);
}

function packed(groups: readonly PinGroup[]): Pins {
  return packPins(groups.flatMap(({ pins }) => pins));
}

/** What to pin for an entry, given the findings that it is for. Without any, its witness stands for them. */
export function requestFor({ when, witness }: KnownDivergence, findings: readonly Finding[] = []): PinRequest {
  const own = parseCase(witness);
  const examples = new Map<string, BinaryCase[]>();
  const add = (given: BinaryCase, guilty: number): void => {
    const name = encodingName(decodeCase(given)[guilty]);
    examples.set(name, [...(examples.get(name) ?? []), given]);
  };
  for (const finding of findings)
    if (finding.confirmed && flawOf(finding.case) === undefined) add(parseCase(finding.case), finding.guilty);
  const inScope = decodeCase(own).findLastIndex((instruction) => fitsEncoding(when, encodingName(instruction)));
  if (examples.size === 0) add(own, Math.max(0, inScope));
  return { when, selection: selectionOf(own), examples };
}

import type { Case, ParsedCase } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { parseRam, type Ram } from '../../corpora/case/ram.ts';
import { parseBits } from '../../corpora/known/bits.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch, batchKey } from '../../oracle/batch.ts';

import { intoRam } from '../../oracle/ram.ts';
import { printable } from '../../reports/escape.ts';
import { type Paint, plain } from '../../reports/terminal.ts';
import { caseText } from '../../reports/text.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { alsoIgnoring } from '../compare/ignore.ts';
import { loadKnown } from '../excuse/load.ts';
import { strayNotes, unpinnedNotes } from '../excuse/notes.ts';
import { PinChecker } from '../excuse/pins/replay.ts';
import { type BackendChoice, GivenBackends } from './given-backends.ts';
import { checkExpected, type Verdict, verdictsOf } from './verdicts.ts';

export interface CheckerOptions {
  /** The emulator under test (default: `core`). */
  target?: BackendChoice;
  /** For cases without `expected` (default: `qemu`). It is opened when the first of them comes. */
  oracle?: BackendChoice;
  /** The target's last good build. A case that it gets wrong in the same way is skipped. */
  previous?: BackendChoice;
  /** Files of the caller's own known divergences. With `false`, not even an oracle's quirks are known. */
  known?: readonly string[] | false;
  /** State not to compare, as for `--ignore`. */
  ignore?: readonly string[];
  /** `ADDRESS:SIZE`, into which cases are moved (default: what the target declares). */
  ram?: string;
  /** Also check the stated values that the architecture leaves UNKNOWN. */
  strict?: boolean;
}

type Failed = Extract<Verdict, { status: 'failed' }>;

export function failureLine(name: string, { fields, changedPins }: Failed): string {
  const why = changedPins === undefined ? '' : `, and the pins of ${printable(changedPins)} have changed`;
  return `${printable(name)}: differs in ${fields.join(', ')}${why}`;
}

export function failureDetail(
  parsed: ParsedCase,
  { results, fields, moved }: Failed,
  paint: Paint = plain,
): Promise<string> {
  return caseText(formatCase(moved ?? parsed), results, fields, paint);
}

/** Checks cases on a target: against `expected`, or against the oracle where there is none. */
export class Checker {
  readonly target: Backend;
  /** What a summary must say about the backends, such as the state that was not compared. */
  readonly notes = new Set<string>();
  /** The encodings that ran in the cases compared so far. */
  readonly executed = new Set<string>();
  readonly ram: Ram | undefined;
  /** How many cases were moved into that. */
  moved = 0;
  private readonly strict: boolean;
  private readonly oracle: BackendChoice;
  private readonly known: readonly KnownDivergence[];
  private readonly given: GivenBackends;
  private readonly pins = new PinChecker();
  private previous: Backend | undefined;
  private backendSet: Promise<BackendSet> | undefined;

  private constructor(
    given: GivenBackends,
    target: Backend,
    known: readonly KnownDivergence[],
    options: CheckerOptions,
  ) {
    this.given = given;
    this.target = alsoIgnoring(target, options.ignore);
    this.oracle = options.oracle ?? 'qemu';
    this.known = known;
    this.ram = options.ram === undefined ? target.ram : parseRam(options.ram);
    this.strict = options.strict ?? false;
    for (const note of [...strayNotes([target], known), ...unpinnedNotes([target], known)]) this.notes.add(note);
  }

  static async open(options: CheckerOptions = {}): Promise<Checker> {
    const { target = 'core', previous, ignore = [], ram } = options;
    // Bad input is refused before a backend starts.
    const known = loadKnown(options.known);
    parseBits(ignore);
    if (ram !== undefined) parseRam(ram);
    const given = new GivenBackends();
    try {
      const checker = new Checker(given, await given.open(target, 'target'), known, options);
      if (previous !== undefined) checker.previous = await given.open(previous, 'previous');
      return checker;
    } catch (error) {
      await given.close();
      throw error;
    }
  }

  /** One verdict a case, in order. The cases may be of any profiles. */
  async checkAll(listed: readonly (Case | ParsedCase)[]): Promise<Verdict[]> {
    const cases = listed.map((one) => ('stream' in one ? one : parseCase(one)));
    const verdicts: Verdict[] = new Array(cases.length);
    const alike = new Map<string, [index: number, ParsedCase][]>();
    for (const [i, given] of cases.entries()) {
      const parsed = this.ram ? intoRam(this.ram, given) : given;
      if (typeof parsed === 'string') {
        verdicts[i] = { status: 'skipped', reason: parsed };
        continue;
      }
      if (parsed.initial !== given.initial) this.moved++;
      const key = parsed.expected ? batchKey(parsed) : `${batchKey(parsed)}?`;
      if (!alike.get(key)?.push([i, parsed])) alike.set(key, [[i, parsed]]);
    }
    for (const members of alike.values()) {
      const found = await this.checkAlike(members.map(([, parsed]) => parsed));
      for (const [k, [i, parsed]] of members.entries()) {
        verdicts[i] =
          found[k].status === 'failed' && parsed.initial !== cases[i].initial
            ? { ...found[k], moved: parsed }
            : found[k];
      }
    }
    return verdicts;
  }

  /** Throws an error that shows the difference if the case fails. Otherwise tells whether it was compared at all. */
  async assert(text: Case): Promise<boolean> {
    const parsed = parseCase(text);
    const [verdict] = await this.checkAll([parsed]);
    if (verdict.status !== 'failed') return verdict.status === 'passed';
    throw new Error(`${failureLine(parsed.name ?? 'the case', verdict)}\n${await failureDetail(parsed, verdict)}`);
  }

  close(): Promise<void> {
    return this.given.close();
  }

  private async checkAlike(cases: readonly ParsedCase[]): Promise<Verdict[]> {
    const { target, known, strict, previous, pins } = this;
    const { expected } = cases[0];
    const backendSet = expected ? new BackendSet(target) : (await this.withOracles()).after(previous);
    const batch = Batch.of(cases);
    const verdicts = await (expected
      ? checkExpected(target, cases, known, batch, { strict, previous, pins })
      : verdictsOf(backendSet, known, await backendSet.run(batch, true), pins));
    for (const [index, { group, passed }] of batch.referenceRuns.entries()) {
      if (verdicts[index].status === 'skipped') continue;
      for (const [i, { encoding }] of group.instructions.slice(0, 32).entries()) {
        if (encoding && (passed >>> i) & 1) this.executed.add(encoding.name);
      }
    }
    for (const note of backendSet.notes(batch)) this.notes.add(note);
    return verdicts;
  }

  private withOracles(): Promise<BackendSet> {
    const { oracle, target } = this;
    this.backendSet ??= this.given.openOracles(oracle).then((oracles) => new BackendSet(target, ...oracles));
    return this.backendSet;
  }
}

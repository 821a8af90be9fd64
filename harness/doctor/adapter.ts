import { isStateless } from '../../corpora/case/format.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { shapesTaken } from '../../corpora/case/stream-shapes.ts';
import { reverseBytes } from '../../emulator/bits.ts';
import { type CpuName, DEFAULT_CPU, PROFILES } from '../../emulator/profile.ts';
import { APSR, CRASH, OK, OUTCOME, type Outcome, PC, TIMEOUT, UNDEFINED, UNSUPPORTED } from '../../emulator/state.ts';
import type { Isa } from '../../emulator/table/encoding.ts';
import type { Backend } from '../../oracle/backend.ts';
import { basics, CODE_ORDER, FIRST_CHECK, PC_OFFSET, THUMB_BIT, VALUE_ORDER } from './basic-checks.ts';
import { CheckRunner, describe, differingWord, type Result } from './check-runner.ts';
import { topics } from './deep-checks.ts';
import { type KnownCase, type MistakeCheck, MOVS_5, type Topic } from './known-case.ts';
import { privileged } from './privileged.ts';

export interface AdapterCheck {
  /** The instruction set and what was checked. */
  readonly name: string;
  readonly topic: string;
  /**
   * `failed` is a mistake of the adapter. `emulator` is a wrong result that the adapter passed on faithfully, and
   * `unclear` one that may be either's fault.
   */
  readonly status: 'passed' | 'failed' | 'emulator' | 'unclear' | 'skipped';
  /** What differed, or why the check was skipped. */
  readonly detail?: string;
  /** The likely mistake. */
  readonly advice?: string;
}

type CheckResult = Omit<AdapterCheck, 'name' | 'topic'> & { readonly fields?: readonly string[] };

const WAITS: CheckResult = { status: 'skipped', detail: 'put off until what is wrong above is mended' };

/** Nearly every known case shows its result in these. */
const IN_EVERY_CASE = ['r0', 'pc', 'isa', 'outcome'];

const STOPPED: Readonly<Record<number, string>> = {
  [TIMEOUT]: 'The run did not end: stop as soon as the PC is outside the code.',
  [CRASH]: 'It crashed: answer unsupported for what the emulator cannot run.',
};

function outcomeIn({ got }: Result): number {
  return got.words[OUTCOME];
}

function skipped({ text }: KnownCase, { remark }: Result): CheckResult {
  return { status: 'skipped', detail: remark ?? `${text} is unsupported` };
}

/** The mistakes that show in the values themselves. */
function signature(result: Result): string | undefined {
  const { got, want, fields } = result;
  if (got.words[OUTCOME] !== want.words[OUTCOME]) return undefined;
  const reversed = (a: number, b: number): boolean => a !== b && (a | 0) === (reverseBytes(b) | 0);
  const word = fields.includes('memory') ? differingWord(result) : undefined;
  if (word && reversed(Number(`0x${word.got}`), Number(`0x${word.want}`))) return VALUE_ORDER;
  if (want.words.some((value, i) => i <= APSR && reversed(got.words[i], value))) return VALUE_ORDER;
  const distance = Math.abs(got.words[PC] - want.words[PC]);
  if (distance === 1 || fields.includes('isa')) return THUMB_BIT;
  return fields.join() === 'pc' && distance <= 8 && want.words[OUTCOME] === OK ? PC_OFFSET : undefined;
}

/** Where even the first instruction goes wrong, tries it as a mistaken adapter would need it. */
async function firstMistake(checkRunner: CheckRunner, isa: Isa, { got }: Result): Promise<string | undefined> {
  const runs = async (code: MistakeCheck['code'], as: Isa): Promise<boolean> =>
    (await checkRunner.run({ text: '', code }, as))?.got.words[0] === 5;
  if (got.words[0] === 5) return undefined;
  if (await runs({ a32: '0500b0e3', t32: '0520' }, isa)) return CODE_ORDER;
  const ranAsA32 = got.words[PC] >>> 0 === checkRunner.places.code + 4 || got.words[OUTCOME] !== OK;
  return isa === 't32' && ranAsA32 && (await runs(MOVS_5.code, 'a32')) ? THUMB_BIT : undefined;
}

/** What shows that a wrong result is the emulator's own, if anything does. */
async function emulatorsFault(
  checkRunner: CheckRunner,
  probe: MistakeCheck,
  isa: Isa,
  result: Result,
): Promise<string | undefined> {
  const { spoils, control, second } = probe;
  const controlled = await checkRunner.run(control, isa);
  if (control && controlled?.fields.length && outcomeIn(controlled) !== UNSUPPORTED) {
    return `after ${control.text}, ${describe(controlled)}`;
  }
  const spoilt = !spoils || isStateless(outcomeIn(result)) || result.fields.some((field) => spoils.includes(field));
  const otherIsRight = spoilt && (await checkRunner.run(second, isa))?.fields.length === 0;
  return !spoilt || otherIsRight ? `after ${probe.text}, ${describe(result)}` : undefined;
}

/** Whether the outcome is that of an emulator which lacks the instruction, or which never raises its exception. */
function mayLackInstruction({ got, want }: Result, hasRun: boolean): boolean {
  const [outcome, wanted] = [got.words[OUTCOME], want.words[OUTCOME]];
  if (outcome === wanted) return false;
  // An adapter that stops at the very instruction has been told of the exception, and has only failed to name it.
  if (wanted !== OK) return outcome !== OK || got.words[PC] !== want.words[PC];
  return !hasRun && (outcome === UNDEFINED || isStateless(outcome));
}

/** The checks of one adapter, and what the earlier ones mean for the later. */
class Checks {
  readonly all: AdapterCheck[] = [];
  /** A mistake has been found that would spoil any case. */
  isStuck = false;
  private readonly checkRunner: CheckRunner;
  /** The instructions that the emulator is known to have. */
  private readonly ran = new Set<string | undefined>();
  /** The keys that the mistakes found so far spoil. */
  private readonly spoilt = new Set<string>();
  /** The outcomes that went wrong. */
  private readonly misreported = new Set<Outcome | undefined>();

  constructor(checkRunner: CheckRunner) {
    this.checkRunner = checkRunner;
  }

  /** Runs each probe in the first of the sets that has it. Returns whether any passed. */
  async add(topic: Topic, sets: readonly Isa[], basic: boolean = false): Promise<boolean> {
    const { checkRunner, all } = this;
    const own: AdapterCheck[] = [];
    for (const probe of topic.probes) {
      const isa = sets.find((set) => [probe, probe.control ?? probe].every((trial) => checkRunner.applies(trial, set)));
      if (!isa || this.isStuck) continue;
      const hasFailed = own.some(({ status }) => status === 'failed');
      const waits = (hasFailed && !topic.isLoose && !topic.isFoundation) || this.misreported.has(probe.outcome);
      const { fields = [], ...verdict } = waits ? WAITS : await this.judge(probe, isa, basic);
      const isRepeat = verdict.advice !== undefined && all.some(({ advice }) => advice === verdict.advice);
      const touches = [...fields, ...Object.keys(probe.initial ?? {})].some((key) => this.spoilt.has(key));
      const isPutOff = isRepeat || (touches && verdict.status !== 'passed' && verdict.status !== 'skipped');
      const check = { name: `${isa}: ${probe.name}`, topic: topic.name, ...(isPutOff ? WAITS : verdict) };
      own.push(check);
      all.push(check);
      if (check.status === 'passed') this.ran.add(probe.code[isa]);
      if (check.status === 'unclear' && isFirst(probe, basic)) break;
      if (check.status === 'failed' || check.status === 'unclear') this.learn(probe, fields, topic, check);
    }
    return own.some(({ status }) => status === 'passed');
  }

  private learn(
    { outcome, survival }: MistakeCheck,
    fields: readonly string[],
    topic: Topic,
    check: AdapterCheck,
  ): void {
    if (outcome && !survival && fields.some((key) => key === 'outcome' || key === 'pc')) this.misreported.add(outcome);
    if (check.status !== 'failed') return;
    for (const key of fields) if (!IN_EVERY_CASE.includes(key)) this.spoilt.add(key);
    if (topic.isFoundation) this.isStuck = fields.some((key) => IN_EVERY_CASE.includes(key));
  }

  private async judge(probe: MistakeCheck, isa: Isa, basic: boolean): Promise<CheckResult> {
    const { checkRunner } = this;
    if (probe.shape && !shapesTaken(checkRunner.backend.shapes).includes(probe.shape))
      return { status: 'skipped', detail: `it declines the shape ${probe.shape}` };
    const before = await checkRunner.run(probe.before, isa);
    if (probe.before && before && outcomeIn(before) === UNSUPPORTED) return skipped(probe.before, before);
    const result = (await checkRunner.run(probe, isa)) as Result;
    const outcome = outcomeIn(result);
    const wrong = { detail: `after ${probe.text}, ${describe(result)}`, fields: result.fields };
    if (probe.survival) {
      const died = outcome === CRASH || outcome === TIMEOUT;
      return died ? { status: 'unclear', ...wrong, advice: probe.advice } : { status: 'passed' };
    }
    if (outcome === UNSUPPORTED) return skipped(probe, result);
    if (probe.spoils?.every((key) => checkRunner.backend.unreported?.has(key))) {
      return { status: 'skipped', detail: `it does not report ${probe.spoils.join(', ')}` };
    }
    if (result.fields.length === 0) return { status: 'passed' };
    const evident = basic ? signature(result) : undefined;
    const own = evident ? undefined : await emulatorsFault(checkRunner, probe, isa, result);
    if (own) return { status: 'emulator', ...wrong, detail: own };
    const certain = evident ?? (await this.provenMistake(probe, isa, result, basic));
    if (certain) return { status: 'failed', ...wrong, advice: certain };
    const advice = (basic && STOPPED[outcome]) || probe.advice;
    // A control that passed has run the same instructions.
    const hasRun = probe.control !== undefined || this.ran.has(probe.code[isa]);
    const isUnclear = probe.asMistaken !== undefined || mayLackInstruction(result, hasRun);
    return { status: isUnclear ? 'unclear' : 'failed', ...wrong, advice };
  }

  /** Tries the code as a mistaken adapter would need it. */
  private async provenMistake(
    probe: MistakeCheck,
    isa: Isa,
    result: Result,
    basic: boolean,
  ): Promise<string | undefined> {
    if (isFirst(probe, basic)) return firstMistake(this.checkRunner, isa, result);
    const other = probe.asMistaken && (await this.checkRunner.run({ text: '', code: probe.asMistaken }, isa));
    return other && other.got.words[PC] === result.want.words[PC] ? probe.advice : undefined;
  }
}

function isFirst(probe: MistakeCheck, basic: boolean): boolean {
  return basic && probe.name === FIRST_CHECK;
}

/** Runs known cases, and explains each mistake of the adapter that does not follow from an earlier one. */
export async function checkAdapter(
  backend: Backend,
  cpu: CpuName = backend.cpus?.[0] ?? DEFAULT_CPU,
  ram: Ram | undefined = backend.ram,
): Promise<AdapterCheck[]> {
  const checkRunner = new CheckRunner(backend, cpu, ram);
  const { places } = checkRunner;
  const checks = new Checks(checkRunner);
  const working: Isa[] = [];
  for (const isa of ['a32', 't32'] as const) {
    const topic = { name: `${isa} basics`, probes: basics(places), isFoundation: true };
    if (await checks.add(topic, [isa], true)) working.push(isa);
  }
  for (const topic of [...topics(places), privileged(PROFILES[cpu], places)]) await checks.add(topic, working);
  const rest = { name: 'the later checks', topic: 'the later checks', ...WAITS };
  return checks.isStuck ? [...checks.all, rest] : checks.all;
}

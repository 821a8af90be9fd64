import { isStateless } from '../../corpora/case/format.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { reverseBytes } from '../../emulator/bits.ts';
import { type CpuName, DEFAULT_CPU, PROFILES } from '../../emulator/profile.ts';
import { APSR, CRASH, OK, OUTCOME, PC, TIMEOUT, UNSUPPORTED } from '../../emulator/state.ts';
import type { Isa } from '../../emulator/table/encoding.ts';
import type { Backend } from '../../oracle/backend.ts';
import { basics, CODE_ORDER, PC_OFFSET, THUMB_BIT, VALUE_ORDER } from './basic-checks.ts';
import { CheckRunner, describe, differingWord, type Result } from './check-runner.ts';
import { topics } from './deep-checks.ts';
import { type KnownCase, type MistakeCheck, MOVS_5, type Topic } from './known-case.ts';
import { privileged } from './privileged.ts';

export interface AdapterCheck {
  /** The instruction set and what was checked. */
  readonly name: string;
  readonly topic: string;
  /** `failed` is a mistake of the adapter. `emulator` is a wrong result that the adapter passed on faithfully. */
  readonly status: 'passed' | 'failed' | 'emulator' | 'skipped';
  /** What differed, or why the check was skipped. */
  readonly detail?: string;
  /** The likely mistake. */
  readonly advice?: string;
}

type CheckResult = Omit<AdapterCheck, 'name' | 'topic'>;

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

async function judge(checkRunner: CheckRunner, probe: MistakeCheck, isa: Isa, basic: boolean): Promise<CheckResult> {
  const before = await checkRunner.run(probe.before, isa);
  if (probe.before && before && outcomeIn(before) === UNSUPPORTED) return skipped(probe.before, before);
  const result = (await checkRunner.run(probe, isa)) as Result;
  const outcome = outcomeIn(result);
  const detail = `after ${probe.text}, ${describe(result)}`;
  if (probe.survival) {
    return outcome === CRASH || outcome === TIMEOUT
      ? { status: 'failed', detail, advice: probe.advice }
      : { status: 'passed' };
  }
  if (outcome === UNSUPPORTED) return skipped(probe, result);
  if (probe.spoils?.every((key) => checkRunner.backend.unreported?.has(key))) {
    return { status: 'skipped', detail: `it does not report ${probe.spoils.join(', ')}` };
  }
  if (result.fields.length === 0) return { status: 'passed' };
  const evident = basic ? signature(result) : undefined;
  const own = evident ? undefined : await emulatorsFault(checkRunner, probe, isa, result);
  if (own) return { status: 'emulator', detail: own };
  const isFirst = basic && probe.code === MOVS_5.code && !probe.initial;
  const advice = evident ?? (isFirst ? await firstMistake(checkRunner, isa, result) : undefined);
  if (advice || !basic || !isStateless(outcome)) return { status: 'failed', detail, advice: advice ?? probe.advice };
  const stopped =
    outcome === TIMEOUT
      ? 'The run did not end: stop as soon as the PC is outside the code.'
      : 'It crashed: answer unsupported for what the emulator cannot run.';
  return { status: 'failed', detail, advice: stopped };
}

/** Each probe in the first of the sets that has it, up to the first that fails: later ones would only repeat that. */
async function checkTopic(
  checkRunner: CheckRunner,
  topic: Topic,
  sets: readonly Isa[],
  basic = false,
): Promise<AdapterCheck[]> {
  const checks: AdapterCheck[] = [];
  for (const probe of topic.probes) {
    const isa = sets.find((set) => [probe, probe.control ?? probe].every((trial) => checkRunner.applies(trial, set)));
    if (!isa) continue;
    const verdict = await judge(checkRunner, probe, isa, basic);
    checks.push({ name: `${isa}: ${probe.name}`, topic: topic.name, ...verdict });
    if (verdict.status === 'failed') break;
  }
  return checks;
}

/** Runs known cases, up to the first mistake of the adapter, and explains that one. */
export async function checkAdapter(
  backend: Backend,
  cpu: CpuName = backend.cpus?.[0] ?? DEFAULT_CPU,
  ram: Ram | undefined = backend.ram,
): Promise<AdapterCheck[]> {
  const checkRunner = new CheckRunner(backend, cpu, ram);
  const { places } = checkRunner;
  const checks: AdapterCheck[] = [];
  const working: Isa[] = [];
  for (const isa of ['a32', 't32'] as const) {
    const own = await checkTopic(checkRunner, { name: `${isa} basics`, probes: basics(places) }, [isa], true);
    checks.push(...own);
    if (own.some(({ status }) => status === 'failed')) return checks;
    if (own.some(({ status }) => status === 'passed')) working.push(isa);
  }
  for (const topic of [...topics(places), privileged(PROFILES[cpu], places)]) {
    checks.push(...(await checkTopic(checkRunner, topic, working)));
    if (checks.at(-1)?.status === 'failed') break;
  }
  return checks;
}

/** Which findings are one cause, and what it is called. */

import { createHash } from 'node:crypto';
import { MPU_ENABLE } from '../../../emulator/system/m/registers.ts';
import { isBusKey } from '../../case/bus.ts';
import { CUMULATIVE_FLAG, NAMED_BITS } from '../../known/bits.ts';
import type { Condition } from '../../known/condition.ts';
import { gistOf } from '../../known/last-words.ts';
import { describeCondition } from '../../known/wording.ts';
import { type Diagnosis, diagnosisText, type Finding, SEVERITIES, type Symptom } from '../finding.ts';
import { symptomOf } from '../finding-symptom.ts';
import { plainChange, sharedDiagnoses } from './diagnoses.ts';
import { familyOf, mnemonicOf } from './family.ts';

export interface CauseHeading {
  readonly id: string;
  /** `where` names its instructions. */
  readonly title: (where: string, members: readonly Finding[]) => string;
  readonly diagnosis?: Diagnosis;
}

/** So many instructions that are always wrong in one way have one cause, whatever they are. */
const WIDESPREAD = 12;
const NOUNS = {
  outcome: 'outcome',
  control: 'control flow',
  register: 'result',
  vector: 'result',
  memory: 'result',
  system: 'system state',
  accesses: 'accesses',
  cycles: 'cycles',
};

/** Text that may be anyone's, as part of an id. */
function slug(text: string): string {
  const plain = text
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');
  if (plain.length > 0 && plain.length <= 40) return plain;
  return `${plain.slice(0, 32).replace(/-?[^-]*$/, '')}-${createHash('sha256').update(text).digest('hex').slice(0, 6)}`.replace(
    /^-/,
    '',
  );
}

/** The names of the wrong flags, of the first register that has any. */
function flagsIn({ bits, severity }: Symptom): string[] {
  const key = bits.apsr === undefined ? 'fpscr' : 'apsr';
  const isWrong = (name: string): boolean =>
    name.startsWith(key.toUpperCase()) &&
    !name.endsWith('NZCV') &&
    (NAMED_BITS[name].bits & Number(bits[key] ?? 0)) !== 0;
  return severity === 'flags' ? Object.keys(NAMED_BITS).filter(isWrong) : [];
}

/** What is wrong, as an id and in words. */
function subjectOf(finding: Finding): { id: string; words: string } {
  const flags = flagsIn(symptomOf(finding));
  if (flags.length === 0) {
    const noun = finding.kind === 'flags' || finding.kind === 'fpscr' ? finding.kind : NOUNS[finding.kind];
    return { id: noun.split(' ')[0], words: `wrong ${noun}` };
  }
  const name = flags.map((flag, i) => (i > 0 ? flag.split('.')[1] : flag)).join(', ');
  return { id: slug(name), words: `wrong ${name}` };
}

function needsMpu({ case: { initial } }: Finding): boolean {
  return [initial?.mpu_ctrl, initial?.mpu_ctrl_ns].some((control) => (Number(control ?? 0) & MPU_ENABLE) !== 0);
}

/** The group of a finding whose symptom says it all, whatever its instruction and trigger. */
function bySymptom(finding: Finding): CauseHeading | undefined {
  const { id, known, confirmed, encoding, death, explanations, departs = 'a backend' } = finding;
  const symptom = symptomOf(finding);
  const { severity, outcomes, stuck, between } = symptom;
  if (known) return { id, title: () => explanations.map(({ rule }) => rule).join(' ') };
  if (!confirmed && severity === 'crash') {
    const what = outcomes?.actual === 'crash' ? 'dies' : 'hangs';
    return { id: `unrepeatable-${what}`, title: () => `${departs} ${what} now and then, though not on any case alone` };
  }
  if (!confirmed) return { id: 'unrepeatable', title: () => 'results differ in a batch, but not for any case alone' };
  if (encoding === 'UNSHRUNK') return { id: 'unshrunk', title: () => 'cases that differ, and could not be shrunk' };
  if (outcomes?.actual === 'unsupported')
    return { id: 'unsupported', title: (where) => `unsupported where it used to run: ${where}` };
  // A wrong decision of the MPU can show as any outcome of any instruction, and shrinking turns off one that is idle.
  if (severity !== 'crash' && needsMpu(finding))
    return { id: 'mpu', title: (where) => `wrong with the MPU on: ${where}` };
  if (severity === 'missing') return { id: 'missing', title: (where) => `UNDEFINED where it should run: ${where}` };
  if (severity === 'not-undefined')
    return { id: 'not-undefined', title: (where) => `runs where it should be UNDEFINED: ${where}` };
  if (severity === 'exception' && outcomes) {
    const { expected, actual } = outcomes;
    const what =
      actual === 'ok' ? `no ${expected}` : `${actual} in place of ${expected === 'ok' ? 'a result' : expected}`;
    return { id: `${actual}-for-${expected}`, title: (where) => `${what} in ${where}` };
  }
  const gist = gistOf(death?.message ?? '');
  if (severity === 'crash' && gist)
    return { id: `crash-${slug(gist)}`, title: (where) => `crash in ${where}: ${gist}` };
  // A JIT drops or merges accesses in one pass, whatever the instructions are.
  if (between && isBusKey(severity))
    return { id: `${severity}-between`, title: (where) => `wrong ${severity} beside other instructions: ${where}` };
  const flags = flagsIn(symptom);
  if (flags.length === 0 || !flags.every((flag) => CUMULATIVE_FLAG.test(flag))) return undefined;
  if (between) {
    const what = stuck === 'set' ? 'raised' : 'lost';
    return {
      id: `fpscr-${what}-between`,
      title: (where) => `cumulative FPSCR flags are ${what} beside other instructions: ${where}`,
    };
  }
  // Each instruction meets the operands that raise such a flag in its own way, so their triggers vary.
  const [flag] = flags;
  const title = (where: string, members: readonly Finding[]): string => {
    const isNever = members.every(({ trigger }) => trigger?.text === 'whenever it should be set');
    const how = { clear: isNever ? 'never set' : 'not set', set: 'wrongly set', wrong: 'wrong' }[stuck ?? 'wrong'];
    return `${flag} is ${how} in ${where}`;
  };
  return { id: `${slug(flag)}-${stuck === 'clear' ? 'not-set' : (stuck ?? 'wrong')}`, title };
}

function groupedBy(findings: readonly Finding[], keyOf: (finding: Finding) => string | undefined): Finding[][] {
  const groups = new Map<string | undefined, Finding[]>();
  for (const finding of findings) {
    const key = keyOf(finding);
    if (key !== undefined) groups.set(key, [...(groups.get(key) ?? []), finding]);
  }
  return [...groups.values()];
}

function families(findings: readonly Finding[]): number {
  return new Set(findings.map(({ encoding }) => familyOf(encoding).id)).size;
}

/** The subject of a finding that is not grouped by its symptom alone. */
function headingOf(finding: Finding): { id: string; words: string } {
  const { severity, outcomes, between } = symptomOf(finding);
  const death = outcomes?.actual === 'timeout' ? 'hang' : 'crash';
  const { id, words } = severity === 'crash' ? { id: death, words: death } : subjectOf(finding);
  if (!between) return { id, words };
  // What such a fault spoils depends on the instructions beside it.
  return severity === 'crash'
    ? { id: `${id}-between`, words: `${words} beside other instructions` }
    : { id: 'between', words: 'a fault beside other instructions' };
}

function conditionKey(when: Condition): string {
  return slug(describeCondition(when).replace(/^when |\b(the|is|an?) /g, ''));
}

/** Such as `SMULL-as-UMULL`, `shift-0-as-32-for-C` or `Rn-kept-base-in-list`. */
function byDiagnosis(diagnosis: Diagnosis): CauseHeading {
  const { change, when } = diagnosis;
  const name = plainChange(change)
    .replace(/\/(APSR\.)?/, '-for-')
    .replace(/[^\w-]/g, '-');
  const text = diagnosisText(diagnosis);
  return {
    id: when ? `${name}-${conditionKey(when).replace(/-and(-\w+)-are-same-register/, '-is$1')}` : name,
    title: (where) => (text.startsWith(`${where} runs as `) ? text : `${where}: ${text}`),
    diagnosis,
  };
}

function chipKey({ chip }: Finding): string | undefined {
  return chip && slug(chip.map(({ id }) => id).join(' '));
}

/** A wrong result comes before the wrong branch and the wrong flags that may go with it. */
function gravityOf(finding: Finding): number {
  return 2 * SEVERITIES.indexOf(symptomOf(finding).severity) + Number(headingOf(finding).id !== 'result');
}

/** A trigger that is worth a name: it says what is so, and not only what is not. */
function triggerKey({ trigger }: Finding): string | undefined {
  const when = trigger?.when ?? {};
  const says = Object.values(when).some((test) => typeof test !== 'object' || !('not' in test));
  return says ? conditionKey(when) : undefined;
}

/** Whether two findings of one encoding and kind have triggers with no test in common. */
function areApart(a: Finding, b: Finding): boolean {
  const [x, y] = [a, b].map(({ trigger }) => Object.entries(trigger?.when ?? {}).map((test) => JSON.stringify(test)));
  return a !== b && a.encoding === b.encoding && a.kind === b.kind && !x.some((test) => y.includes(test));
}

/**
 * Each finding's group. The first of these that applies decides: its diagnosis; its symptom alone; a chip's behaviour; a symptom that
 * many instructions always have; a symptom and a trigger that several families share; its family, which is split by
 * trigger only where all are clear and one encoding has two.
 */
export function groupsOf(findings: readonly Finding[]): Map<Finding, CauseHeading> {
  const groups = new Map<Finding, CauseHeading>();
  const assign = (
    keyOf: (finding: Finding) => string | undefined,
    fits = (_: Finding[]) => true,
    form = false,
  ): void => {
    const open = findings.filter((finding) => !groups.has(finding));
    const fullKey = (finding: Finding): string | undefined => {
      const key = keyOf(finding);
      return key === undefined ? undefined : `${headingOf(finding).id}-${key}`;
    };
    for (const members of groupedBy(open, fullKey).filter(fits)) {
      const [first] = members;
      const suffix = form ? familyOf(first.encoding).form : '';
      const group = {
        id: fullKey(first) ?? '',
        title: (where: string) => `${headingOf(first).words} in ${where}${suffix}`,
      };
      for (const finding of members) groups.set(finding, group);
    }
  };
  // An access to the wrong address may fault as well, and that is no cause of its own.
  const misled = new Set(
    findings.filter((each) => !each.known && !each.diagnosis && subjectOf(each).id === 'result').map((f) => f.encoding),
  );
  const isSideEffect = ({ known, encoding }: Finding, { outcomes }: Symptom): boolean =>
    !known && misled.has(encoding) && outcomes?.expected === 'ok' && outcomes.actual === 'memory-fault';
  const sideEffects = findings.filter((finding) => !finding.diagnosis && isSideEffect(finding, symptomOf(finding)));
  for (const [diagnosis, members] of sharedDiagnoses(findings)) {
    const group = byDiagnosis(diagnosis);
    for (const finding of members) groups.set(finding, group);
  }
  for (const finding of findings) {
    const group = groups.get(finding) ?? bySymptom(finding);
    if (group) groups.set(finding, group);
  }
  // What goes wrong on one behaviour of a chip is one cause, which is named for its gravest symptom.
  for (const members of groupedBy(findings, (finding) => (groups.has(finding) ? undefined : chipKey(finding)))) {
    const { id, words } = headingOf(members.toSorted((a, b) => gravityOf(a) - gravityOf(b))[0]);
    const group = { id: `${id}-${chipKey(members[0])}`, title: (where: string) => `${words} in ${where}` };
    for (const finding of members) groups.set(finding, group);
  }
  assign(
    ({ trigger, kind }) =>
      trigger?.when || trigger?.verdict === 'unclear'
        ? undefined
        : `everywhere${/^(vector|memory)$/.test(kind) ? `-${kind}` : ''}`,
    (members) => families(members) >= WIDESPREAD,
  );
  assign(triggerKey, (members) => families(members) > 1);
  const left = findings.filter((finding) => !groups.has(finding));
  const kin = groupedBy(left, (finding) => `${headingOf(finding).id}-${familyOf(finding.encoding).id}`);
  const isSplit = (members: Finding[]): boolean =>
    members.every((finding) => finding.trigger?.verdict === 'when' && triggerKey(finding)) &&
    members.some((a) => members.some((b) => areApart(a, b)));
  const split = new Set(kin.filter(isSplit).flat());
  assign(
    (finding) => familyOf(finding.encoding).id + (split.has(finding) ? `-${triggerKey(finding)}` : ''),
    undefined,
    true,
  );
  for (const finding of sideEffects) {
    const main = findings.find(
      (other) =>
        other.encoding === finding.encoding && !other.known && !other.diagnosis && subjectOf(other).id === 'result',
    );
    const group = main && groups.get(main);
    if (group) groups.set(finding, group);
  }
  return groups;
}

/** What the id of a finding's cause starts with, where that goes by what is wrong. */
export function subjectIdOf(finding: Finding): string {
  return headingOf(finding).id;
}

/** The ids that a finding's cause had when causes went by symptoms alone. */
export function idsBySymptom(finding: Finding): string[] {
  const { diagnosis, encoding } = finding;
  // Only a probe finds that a flag is stuck, so the id may have been either way.
  const bySymptoms = (['clear', 'set', undefined] as const).flatMap(
    (stuck) => bySymptom({ ...finding, symptom: { ...symptomOf(finding), stuck } })?.id ?? [],
  );
  const keys = [familyOf(encoding).id, chipKey(finding), diagnosis?.when && conditionKey(diagnosis.when)];
  return [...bySymptoms, ...keys.flatMap((key) => (key ? `${subjectIdOf(finding)}-${key}` : []))];
}

/** "LDRT and STRT", or for many "VADD, VMUL, VSUB and 40 more (203 encodings)". */
export function whereOf(encodings: readonly string[]): string {
  const names = [...new Set(encodings.map(mnemonicOf))].map(
    (name) => ({ UNALLOCATED: 'unallocated words', SEQUENCE: 'sequences' })[name] ?? name,
  );
  const shown = names.length > 4 ? [...names.slice(0, 2), `${names.length - 2} more`] : names;
  const list = shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : shown[0];
  return names.length > 4 ? `${list} (${encodings.length} encodings)` : list;
}

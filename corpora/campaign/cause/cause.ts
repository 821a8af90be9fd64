import { bitCount } from '../../../emulator/bits.ts';
import { describeCondition } from '../../known/wording.ts';
import {
  type Diagnosis,
  type Finding,
  isNew,
  SEVERITIES,
  type Severity,
  type Tried,
  type Trigger,
} from '../finding.ts';
import { symptomOf } from '../finding-symptom.ts';
import { type CauseHeading, groupsOf, whereOf } from './groups.ts';

/** Findings that share a diagnosis, or else a symptom and a trigger: what a maintainer fixes with one change. */
export interface Cause {
  /** Made of what its findings share, so that it is the same on any seed and CPU. Safe as a file name. */
  id: string;
  /** Such as "wrong result in LDRT and STRT with a register offset". */
  title: string;
  severity: Severity;
  /** What the backend does instead, with the evidence of all the findings. */
  diagnosis?: Diagnosis;
  /** The trigger that all its findings have, with their evidence added up. */
  trigger?: Trigger;
  /** The best example first. */
  findings: Finding[];
  /** The names of their encodings, each once and in order. */
  encodings: string[];
  hits: number;
  /** A known divergence explains it. Known and other findings never share a cause. */
  known: boolean;
  /** One of its findings fails the run. */
  isNew: boolean;
  /** Nearly every encoding differs in this one way, so the adapter is the likelier culprit. */
  probablyAdapter?: boolean;
}

/** The share of the executed encodings that counts as nearly everything, and the fewest that can. */
const NEARLY_ALL = 0.6;
const MANY = 20;

function severityRank(finding: Finding): number {
  return SEVERITIES.indexOf(symptomOf(finding).severity);
}

/** How many flags differ in its case, which may show other causes too. */
function wrongFlagsIn({ results, reference, departs, kind }: Finding): number {
  const key = kind === 'flags' ? 'apsr' : 'fpscr';
  const wrong = results.find(({ name }) => name === departs)?.state[key];
  return bitCount(Number(wrong) ^ Number(reference?.[key]));
}

/** A good example is grave, confirmed, short, has a clear trigger, needs little state, and was hit often. */
function byExample(a: Finding, b: Finding): number {
  const faults = (
    finding: Finding,
    { confirmed, note, trigger, case: { code, initial }, fields, excused } = finding,
  ): number[] => [
    Number(!confirmed || note !== undefined),
    code.length,
    Number(trigger?.verdict !== 'always' && trigger?.verdict !== 'when'),
    Number(excused !== undefined),
    wrongFlagsIn(finding),
    fields.length + Object.keys(initial).length,
  ];
  const [x, y] = [a, b].map((finding) => [severityRank(finding), ...faults(finding), -finding.hits]);
  return x.map((value, i) => value - y[i]).find(Boolean) ?? (a.id < b.id ? -1 : 1);
}

/** The findings of a cause that have its commonest trigger. */
function typical(findings: readonly Finding[]): Finding[] {
  const alike = new Map<string, Finding[]>();
  for (const finding of findings) {
    const { trigger } = finding;
    if (!trigger || trigger.verdict === 'unprobed') continue;
    const key = trigger.when ? describeCondition(trigger.when) : String(trigger.verdict === 'unclear');
    alike.set(key, [...(alike.get(key) ?? []), finding]);
  }
  return [...alike.values()].reduce((most, some) => (some.length > most.length ? some : most), []);
}

/** The findings' one trigger, in the words of the least sure of them. */
function triggerOf(findings: readonly Finding[]): Trigger {
  const triggers = findings.flatMap(({ trigger }) => trigger ?? []);
  const shareOf = ({ inside }: Trigger): number => inside.differ / inside.of;
  const total = (side: 'inside' | 'outside'): Tried => ({
    differ: triggers.reduce((sum, trigger) => sum + trigger[side].differ, 0),
    of: triggers.reduce((sum, trigger) => sum + trigger[side].of, 0),
  });
  const [{ verdict, when, text }] = triggers.toSorted((a, b) => shareOf(a) - shareOf(b));
  return { verdict, ...(when && { when }), text, inside: total('inside'), outside: total('outside') };
}

/**
 * Groups findings into causes, the gravest first and known ones last. `executed` is how many encodings the campaign
 * ran, without which no cause is put down to the adapter.
 */
export function causesOf(findings: readonly Finding[], executed: number = Number.POSITIVE_INFINITY): Cause[] {
  const byId = new Map<string, { group: CauseHeading; members: Finding[] }>();
  for (const [finding, group] of groupsOf(findings)) {
    const entry = byId.get(group.id) ?? { group, members: [] };
    byId.set(group.id, entry);
    entry.members.push(finding);
  }
  const causes = [...byId].map(([id, { group, members }]): Cause => {
    members.sort(byExample);
    const usual = typical(members);
    const [example] = usual.length > 0 && severityRank(usual[0]) === severityRank(members[0]) ? usual : members;
    const { severity } = symptomOf(example);
    const encodings = [...new Set(members.map(({ encoding }) => encoding))].sort();
    const { diagnosis } = group;
    const trigger = usual.length === members.length ? triggerOf(members) : undefined;
    // What only some states bring out is no mistake in passing states to and fro.
    const isSpecific = diagnosis !== undefined && diagnosis.right > diagnosis.wrong / 4;
    // A young emulator lacks most instructions, but not all.
    const share = severity === 'missing' ? 0.98 : NEARLY_ALL;
    return {
      id,
      title: group.title(whereOf(encodings), members),
      severity,
      ...(diagnosis && { diagnosis }),
      ...(trigger && { trigger }),
      findings: [example, ...members.filter((finding) => finding !== example)],
      encodings,
      hits: members.reduce((total, { hits }) => total + hits, 0),
      known: example.known,
      isNew: members.some(isNew),
      ...(encodings.length >= Math.max(MANY, executed * share) && !isSpecific && { probablyAdapter: true }),
    };
  });
  const rank = ({ known, severity, probablyAdapter }: Cause): number =>
    probablyAdapter ? -1 : (known ? SEVERITIES.length : 0) + SEVERITIES.indexOf(severity);
  return causes.sort((a, b) => rank(a) - rank(b) || b.hits - a.hits || (a.id < b.id ? -1 : 1));
}

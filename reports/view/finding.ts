import type { BackendResult, Finding } from '../../corpora/campaign/finding.ts';
import { messageOf } from '../../corpora/text/errors.ts';
import { printable, shellWord } from '../escape.ts';
import { isOfBus, withBusSources } from './bus.ts';
import { type CaseView, caseView } from './case.ts';
import { deathText, type Example, exampleOf } from './example.ts';
import { agree, type Judgement, judge, shortName } from './judgement.ts';
import { list, plural } from './words.ts';

/** In the order in which they need attention. */
export const STATUSES = ['new', 'still there', 'known', 'fixed'] as const;
export type Status = (typeof STATUSES)[number];

/** What can be said of any finding, even one whose case does not read. */
export interface FindingBrief {
  readonly finding: Finding;
  readonly status: Status;
  /** The disassembly of the instruction at fault. */
  readonly instruction: string;
  /** Such as "r0 and APSR.C differ". */
  readonly difference: string;
  /** The difference for a list, with who stands alone and whether it is confirmed. */
  readonly gist: string;
  readonly example: Example;
  /** Sentences for the reader. */
  readonly remarks: readonly string[];
}

export interface FindingView extends FindingBrief, CaseView, Judgement {
  /** Whose results the columns are. */
  readonly results: readonly BackendResult[];
}

const UNCONFIRMED =
  'Unconfirmed: the case differed in a batch but not when run on its own. A backend keeps state from one case to the next, or does not always give the same answer, so the case alone may not show it.';

export function statusOf({ known, baseline }: Finding): Status {
  if (known) return 'known';
  return baseline === 'still-there' ? 'still there' : 'new';
}

/** A backend that is known to be wrong here is left out, and the core comes in where no other has its result. */
function shownResults({ results, excused = [], reference, fields }: Finding): BackendResult[] {
  const shown = results.filter(({ name }, i) => i === 0 || !excused.some((each) => each.name === name));
  const ran = shown.filter(({ state }) => state.outcome !== 'unsupported');
  if (!reference || (ran.length > 1 && ran.some(({ state }) => agree(state, reference, fields)))) return shown;
  return [...shown, { name: 'reference core', product: 'core', version: '', role: 'oracle', state: reference }];
}

/** Why a finding in a place that was tolerated is new. */
export function historyOf({ previous, pin, refusal, reference = {}, fields }: Finding): string | undefined {
  const refuses = refusal === undefined ? undefined : `It is now unsupported (${refusal}).`;
  if (pin) {
    const change =
      refuses ?? (pin.wasRight ? 'That was right, and is now wrong.' : 'That is now wrong in another way.');
    return `It comes from a pin of ${pin.of}. ${change} If this is meant, run "armdiff corpus pin".`;
  }
  if (!previous) return undefined;
  const silent = isOfBus(fields) ? fields.filter((key) => previous.state[key] === undefined) : [];
  if (silent.length > 0) return `The previous build does not report its ${list(silent)}, so it excuses nothing here.`;
  if (isOfBus(fields) && fields.every((key) => reference[key] === undefined))
    return 'It has changed since the previous build.';
  const was = agree(previous.state, reference, fields) ? 'has this case right' : 'is wrong here in another way';
  return refuses
    ? `A regression: the previous build runs this case. ${refuses}`
    : `A regression: the previous build ${was}.`;
}

function remarksOn(finding: Finding): string[] {
  const { confirmed, death, hits, needed = [], note, departs, results } = finding;
  const died = deathText(finding);
  const times = plural(Math.max(hits, death?.count ?? 0), 'time');
  return [
    died &&
      `${shortName(results.find(({ name }) => name === departs) ?? results[0])} ended with ${died}${/[.!]$/.test(died) ? '' : '.'}`,
    !confirmed && (death ? `Unconfirmed: it died ${times}, but not when the case was run on its own.` : UNCONFIRMED),
    historyOf(finding),
    needed.length > 1 && `It takes all ${needed.length} marked instructions, and is named for ${finding.encoding}.`,
    note,
  ].filter((remark) => typeof remark === 'string' && remark !== '') as string[];
}

function differenceOf(names: readonly string[]): string {
  return `${list(names, 4)} ${names.length === 1 && !isOfBus(names) ? 'differs' : 'differ'}`;
}

export async function findingView(finding: Finding, status: Status = statusOf(finding)): Promise<FindingView> {
  const { alone, confirmed, guilty, needed = [guilty] } = finding;
  const results = withBusSources(finding, shownResults(finding));
  const view = await caseView(
    finding.case,
    results.map((result) => ({ name: shortName(result), state: result.state })),
    finding.fields,
    needed,
  );
  const judgement = judge(finding);
  // All else follows from a different outcome.
  const first = view.differences.includes('outcome') ? ['outcome'] : view.differences;
  const difference = differenceOf(first.length > 0 ? first : finding.fields);
  return {
    ...view,
    ...judgement,
    remarks: [...remarksOn(finding), ...judgement.remarks],
    finding,
    status,
    results,
    instruction: view.code[guilty].text,
    difference,
    gist: [difference, alone && `${alone} alone`, !confirmed && 'unconfirmed'].filter(Boolean).join(', '),
    example: exampleOf(finding, view, results, judgement.suspects[0]?.name),
  };
}

/** It never fails: one finding that cannot be laid out must not cost a run its reports. */
export async function viewOrBrief(
  finding: Finding,
  status: Status = statusOf(finding),
): Promise<FindingView | FindingBrief> {
  try {
    return await findingView(finding, status);
  } catch (error) {
    const instruction = finding.case.code[finding.guilty];
    const difference = differenceOf(finding.fields);
    const remarks = [...remarksOn(finding), `It is shown as stored, since it cannot be laid out: ${messageOf(error)}.`];
    return {
      finding,
      status,
      instruction,
      difference,
      gist: difference,
      example: { given: instruction, wrongs: [] },
      remarks,
    };
  }
}

export function isWhole(view: FindingView | FindingBrief): view is FindingView {
  return 'code' in view;
}

/** What stands in for the tables of a finding that has only a brief. */
export function storedText({ finding }: FindingBrief): string {
  return printable(JSON.stringify(finding.case));
}

/** The command that runs a finding's case again on the same backends. */
export function reproduceCommand(
  { results, previous, open, unpredictable, pin, refusal }: Finding,
  caseFile: string,
): string {
  const [target, ...oracles] = results.map(({ name }) => name);
  const file = caseFile.startsWith('-') ? `./${caseFile}` : caseFile;
  const options = [
    ...(previous ? ['--previous', previous.name] : []),
    ...(open ? ['--trust-oracle'] : unpredictable ? ['--unpredictable'] : []),
    // The entry whose pins have changed may excuse the shrunk case.
    ...(pin && refusal === undefined ? ['--no-known'] : []),
  ];
  // A log runs no case, so the reader has to name the emulator that wrote it.
  const runner = target === 'log' ? 'YOUR-ADAPTER' : target;
  return ['armdiff', 'run', file, '--target', runner, '--oracle', oracles.join(','), ...options]
    .map(shellWord)
    .join(' ');
}

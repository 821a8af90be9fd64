import type { Diagnosis, Finding } from '../../corpora/campaign/finding.ts';
import { KINDS } from '../../corpora/case/key.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import type { CaseEntry } from '../../corpora/case/read.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { fitsIn, intoRam } from '../../oracle/ram.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import type { Comparison } from '../compare/comparison.ts';
import { idsFor } from './finding-index.ts';
import { Triage } from './triage.ts';

const FINDING = new RegExp(`^\\w+-(${KINDS.join('|')})(-\\d+)?$`);
const FURTHER = new RegExp(`^\\w+-(${KINDS.join('|')})-\\d+$`);

/** Stored findings are examined one by one, and a cause is searched out only for the first of its own. */
const searchedOn = new WeakMap<Backend, Diagnosis[]>();

/**
 * The findings that a comparison's only case comes down to. Which of an encoding's faults is its second depends on
 * the campaign, so a case that is named as such keeps its name. It keeps its state too, since a simpler one may show
 * the first fault instead.
 */
export async function findingsOfCase(
  triage: Triage,
  comparison: Comparison,
  name?: string,
  keepsState: boolean = false,
): Promise<Finding[]> {
  const keeps = keepsState || FURTHER.test(name ?? '') ? 'state' : 'flags';
  const [target] = comparison.backends;
  const searched = searchedOn.get(target) ?? [];
  searchedOn.set(target, searched);
  const { findings } = await triage.examine(comparison, [0], undefined, 0, { keeps, searched });
  const own = findings.find(
    ({ encoding, kind, known }) => !known && idsFor(`${encoding}-${kind}`).includes(name ?? ''),
  );
  if (!own || name === undefined || name === `${own.encoding}-${own.kind}`) return findings;
  return findings.map((each) => (each === own ? { ...own, id: name, case: { ...own.case, name } } : each));
}

/**
 * The findings that stored cases come down to, each once, and a line for each case that could not be compared. Cases
 * are first moved into `ram`, or into the target's own.
 */
export async function findingsIn(
  backendSet: BackendSet,
  known: readonly KnownDivergence[],
  entries: readonly CaseEntry[],
  ram: Ram | undefined = backendSet.backends[0].ram,
): Promise<{ findings: Finding[]; skipped: string[] }> {
  const shared = new Triage(backendSet, known);
  const findings = new Map<string, Finding>();
  const skipped: string[] = [];
  for (const { parsed, where } of entries) {
    const placed = ram && !fitsIn(ram, parsed) ? intoRam(ram, parsed) : parsed;
    const comparison = typeof placed === 'string' ? undefined : await backendSet.run(Batch.of([placed]));
    const reason = comparison ? comparison.skipText(0) : placed;
    if (reason !== undefined) skipped.push(`${where}: skipped: ${reason}`);
    if (!comparison || reason !== undefined || comparison.fields(0).length === 0) continue;
    // A campaign has told its findings apart already, and one of them must not take another's id here.
    const triage = FINDING.test(parsed.name ?? '') ? new Triage(backendSet, known) : shared;
    for (const finding of await findingsOfCase(triage, comparison, parsed.name)) {
      if (!findings.has(finding.id)) findings.set(finding.id, finding);
    }
  }
  if (skipped.length === entries.length) throw new BackendError(['nothing was compared', ...skipped].join('\n'));
  return { findings: [...findings.values()], skipped };
}

/** Which findings have one diagnosis. */

import { CUMULATIVE_FLAG } from '../../known/bits.ts';
import type { Diagnosis, Finding } from '../finding.ts';
import { symptomOf } from '../finding-symptom.ts';

/** A change to the system that is the diagnosis of so many findings is that of any other whose case it predicts. */
export const WIDESPREAD = 4;

/**
 * A change is the same whether it is seen in the result, in a cumulative flag or in both, and whichever CPU stands in for
 * a chip.
 */
export function plainChange(change: string): string {
  const [whole, part = ''] = change.split('/');
  return CUMULATIVE_FLAG.test(part) ? whole : change.replace(/\/result$|@[\w+-]+$/, '');
}

function keyOf({ change, when }: Diagnosis): string {
  return JSON.stringify([plainChange(change), Object.entries(when ?? {}).sort()]);
}

/** A finding's diagnosis, and the others that predict as much. */
function readingsOf({ diagnosis }: Finding): Diagnosis[] {
  if (!diagnosis) return [];
  const { alike = [], ...own } = diagnosis;
  return [own, ...alike.map((other) => ({ ...own, ...other }))];
}

/**
 * The diagnosed findings in sets, each with the diagnosis that they share and its evidence added up. The one that most
 * findings have is taken first. Instructions that are only missing are left to the list of those.
 */
export function sharedDiagnoses(findings: readonly Finding[]): [Diagnosis, Finding[]][] {
  const all = new Map<string, { diagnosis: Diagnosis; members: Finding[]; rank: number }>();
  for (const finding of findings.filter(({ known }) => !known)) {
    for (const [rank, diagnosis] of readingsOf(finding).entries()) {
      const set = all.get(keyOf(diagnosis)) ?? { diagnosis, members: [], rank };
      all.set(keyOf(diagnosis), set);
      set.rank = Math.min(set.rank, rank);
      // The words for the whole change go before those for one of its flags.
      if (diagnosis.text.length < set.diagnosis.text.length) set.diagnosis = diagnosis;
      if (!set.members.includes(finding)) set.members.push(finding);
    }
  }
  for (const { diagnosis, members } of all.values()) {
    if (diagnosis.when || members.length < WIDESPREAD) continue;
    members.push(...findings.filter((each) => each.fits?.includes(diagnosis.change) && !members.includes(each)));
  }
  const isMissing = (finding: Finding): boolean => symptomOf(finding).severity === 'missing';
  const sets: [Diagnosis, Finding[]][] = [];
  for (let open = [...all.values()]; ; ) {
    open = open.filter(
      ({ members, diagnosis }) => !members.every(isMissing) && !diagnosis.change.startsWith('missing'),
    );
    const [best] = open.sort(
      (a, b) =>
        b.members.length - a.members.length || a.rank - b.rank || (keyOf(a.diagnosis) < keyOf(b.diagnosis) ? -1 : 1),
    );
    if (!best) return sets;
    const { diagnosis, members } = best;
    const total = (side: 'wrong' | 'right'): number =>
      members.reduce((sum, each) => sum + (each.diagnosis?.[side] ?? 0), 0);
    sets.push([{ ...diagnosis, wrong: total('wrong'), right: total('right') }, members]);
    open = open.map((set) => ({ ...set, members: set.members.filter((finding) => !members.includes(finding)) }));
  }
}

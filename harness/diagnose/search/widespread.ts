/** A fault of the system, such as one in an MPU, shows in any instruction, and in some too seldom to be sampled. */

import { WIDESPREAD } from '../../../corpora/campaign/cause/diagnoses.ts';
import type { Diagnosis } from '../../../corpora/campaign/finding.ts';
import { USER_WORDS } from '../../../emulator/state.ts';
import type { Change } from '../../excuse/changes/change.ts';
import { ofSystem } from '../../excuse/changes/system.ts';
import { Model } from '../../excuse/model.ts';
import type { Searching } from './search.ts';

/** The changes to the system, of those that are wanted, under which the core gives just the result of the case in hand. */
export function systemChangesFor({ seed, rules }: Searching, isWanted: (id: string) => boolean = () => true): Change[] {
  const { comparison, suspect, encoding, explanations } = seed;
  const { profile, width } = comparison.batch;
  if (width === USER_WORDS || explanations.length > 0) return [];
  // A rule that is in question here must not stand in the change's way.
  const others = rules.filter(({ encodings }) => !encodings.includes(encoding));
  const predicts = (change: Change): boolean =>
    new Model([...others, { owner: change, change, encodings: [encoding] }])
      .predicts(seed, suspect)
      ?.includes(change) === true;
  return ofSystem(profile.name).filter((change) => isWanted(change.id) && predicts(change));
}

/** Such a change that needs no more tests, since enough of the `earlier` findings have it. */
export function widespreadAmong(earlier: readonly Diagnosis[], searching: Searching): Diagnosis | undefined {
  const counts = new Map<string, number>();
  for (const { change: first, alike = [] } of earlier.filter(({ when }) => !when)) {
    for (const id of [first, ...alike.map(({ change }) => change)]) counts.set(id, (counts.get(id) ?? 0) + 1);
  }
  const [first, ...alike] = systemChangesFor(searching, (id) => (counts.get(id) ?? 0) >= WIDESPREAD)
    .sort((a, b) => (counts.get(b.id) ?? 0) - (counts.get(a.id) ?? 0))
    .map(({ id, text }) => ({ change: id, text }));
  return first && { ...first, wrong: 1, right: 0, ...(alike.length > 0 && { alike }) };
}

/** A fault may bring wrong accesses or cycles with it. Its diagnosis must then predict those too. */

import { BUS_KEYS, type BusKey } from '../../../corpora/case/bus.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { ofBusAccesses, ofCycles } from '../../excuse/changes/bus.ts';
import type { Change } from '../../excuse/changes/change.ts';
import { changeNamed } from '../../excuse/changes/space.ts';
import type { Model } from '../../excuse/model.ts';
import type { Sample } from './sample.ts';

export function busChangesFor(key: BusKey, sample: Sample): readonly Change[] {
  return key === 'cycles' ? ofCycles(sample.countsByType) : ofBusAccesses();
}

/** The samples that a change explains, and those that it leaves alone. */
export interface Evidence {
  readonly explained: readonly Sample[];
  readonly idle: readonly Sample[];
}

/** The change, if need be with others to follow it. Nothing where none predicts what mostly comes with it. */
export function withBus(
  first: Change,
  instruction: Instruction,
  { explained, idle }: Evidence,
  modelOf: (change: Change) => Model<unknown>,
): Change | undefined {
  let change: Change | undefined = first;
  for (const key of BUS_KEYS) {
    const missedBy = (each: Change): ((sample: Sample) => boolean) => {
      const model = modelOf(each);
      return (sample) => (sample.errorOf(model) ?? sample.wrong).bus.includes(key);
    };
    // What is also wrong where the fault does not show is a fault of its own.
    if (!change || idle.some(({ wrong }) => wrong.bus.includes(key))) continue;
    if (!explained.some(({ wrong }) => wrong.bus.includes(key))) continue;
    const missed: Sample[] = explained.filter(missedBy(change));
    if (missed.length === 0) continue;
    const { id }: Change = change;
    const both: Change | undefined = busChangesFor(key, missed[0])
      .flatMap((second) => changeNamed(`${id}+${second.id}`, instruction) ?? [])
      .find((each) => !explained.some(missedBy(each)));
    change = both ?? (2 * missed.length > explained.length ? undefined : change);
  }
  return change;
}

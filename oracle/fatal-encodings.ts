import { isData } from '../corpora/case/instructions.ts';
import { CRASH, TIMEOUT, UNSUPPORTED } from '../emulator/state.ts';
import type { Instruction } from '../emulator/table/decoder.ts';
import type { Batch, Group } from './batch.ts';
import type { States } from './states.ts';

/** The streams that must have died of an encoding before it is spared. */
const DEATHS = 3;

const spared = new WeakMap<Batch, Set<number>>();

export function sparedIn(batch: Batch): Iterable<number> {
  return spared.get(batch) ?? [];
}

/** Whether a case is kept from the target for an encoding that keeps killing it. */
export function isSpared(batch: Batch, index: number): boolean {
  return spared.get(batch)?.has(index) ?? false;
}

interface History {
  readonly name: string;
  /** Streams with it that killed or hung the target, and those that ran it and did not. */
  died: number;
  lived: number;
  /** Streams that came up since it was found out. */
  offered: number;
}

function isFatal({ died, lived }: History): boolean {
  return died >= DEATHS && died > lived;
}

function nameOf({ encoding, word, size, context }: Instruction): string {
  return encoding?.name ?? `${context.isa} ${size === 2 ? word >>> 8 : (word >>> 20) & 0xff} ${size}`;
}

/**
 * Keeps a campaign from paying for ever for an encoding that kills its target, as each death costs a restart. The
 * cases are generated all the same, so that a seed's cases do not depend on the target.
 */
export class FatalEncodings {
  private readonly histories = new Map<string, History>();
  /** The names of those that have ever been fatal, which are few. */
  private readonly suspects = new Set<string>();
  private anyDied = false;

  /** The 1st, 2nd, 4th, 8th... stream of a fatal encoding still runs one case, in case it shows another fault. */
  spare(batch: Batch): void {
    if (this.suspects.size === 0) return;
    const cases = new Set<number>();
    for (const group of batch.groups) {
      if (!group.instructions.some((instruction) => this.suspects.has(nameOf(instruction)))) continue;
      const fatal = this.historiesOf(group).filter(isFatal);
      if (fatal.length === 0) continue;
      for (const history of fatal) history.offered++;
      const tried = fatal.every(({ offered }) => (offered & (offered - 1)) === 0);
      for (let index = group.first + Number(tried); index < group.end; index++) cases.add(index);
    }
    spared.set(batch, cases);
  }

  /** Takes note of what the target made of a batch. */
  learn(batch: Batch, results: States): void {
    if (results === batch.reference) return;
    const killed = (index: number): boolean =>
      results.outcome(index) === CRASH ||
      (results.outcome(index) === TIMEOUT && batch.reference.outcome(index) !== TIMEOUT);
    for (let index = 0; index < batch.count && !this.anyDied; index++) this.anyDied = killed(index);
    if (!this.anyDied) return;
    for (const group of batch.groups) {
      let [ran, died] = [false, false];
      for (let index = group.first; index < group.end; index++) {
        ran ||= results.outcome(index) !== UNSUPPORTED;
        died ||= killed(index);
      }
      if (!ran) continue;
      const histories = this.historiesOf(group);
      // A death is put down to the encodings that have survived least, so that bystanders keep their cases.
      const least = Math.min(...histories.map(({ died, lived }) => lived - died));
      if (!died) for (const history of histories) history.lived++;
      else for (const history of histories.filter(({ died, lived }) => lived - died === least)) this.blame(history);
    }
  }

  private blame(history: History): void {
    history.died++;
    if (isFatal(history)) this.suspects.add(history.name);
  }

  private historiesOf({ instructions }: Group): History[] {
    const histories: History[] = [];
    for (const instruction of instructions) {
      if (isData(instruction)) continue;
      const name = nameOf(instruction);
      const history = this.histories.get(name) ?? { name, died: 0, lived: 0, offered: 0 };
      if (history.died + history.lived === 0) this.histories.set(name, history);
      if (!histories.includes(history)) histories.push(history);
    }
    return histories;
  }
}

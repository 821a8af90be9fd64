import { isStateless } from '../../../corpora/case/format.ts';
import { outcomeOf } from '../../../corpora/case/state.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { OUTCOME } from '../../../emulator/state.ts';
import { decoderFor } from '../../../emulator/table/decoder.ts';
import type { Batch } from '../../../oracle/batch.ts';
import { Comparison, reportedKeys } from '../../compare/comparison.ts';
import { differingFields } from '../../compare/fields.ts';
import { Panel } from '../../compare/panel.ts';
import { excuses, Referee, type Ruling } from './ruling.ts';

/** What a backend did with a case. */
export interface Conduct {
  readonly behaviour: string;
  /** Where that is forbidden: the keys in which it differs from the nearest permitted result. */
  readonly fields: readonly string[];
}

/** Holds each backend to the permitted behaviours, instead of to the others. */
class Hearing extends Comparison {
  private readonly rulings: readonly (Ruling | undefined)[];

  constructor(referee: Referee, ...parts: ConstructorParameters<typeof Comparison>) {
    super(...parts);
    this.rulings =
      this.previous instanceof Hearing
        ? this.previous.rulings
        : this.batch.surveys.map((_, index) => referee.rule(this.batch, index));
  }

  ruling(index: number): Ruling | undefined {
    return this.rulings[index];
  }

  /** Nothing where the backend did not run the case. */
  conduct(backend: number, index: number): Conduct | undefined {
    const ruling = this.rulings[index];
    if (!ruling || !this.ran(backend, index)) return undefined;
    const { constraint, behaviours } = ruling;
    const state = this.results[backend].get(index);
    const keys = reportedKeys(this.batch, this.backends[backend]);
    const ranges = this.backends[backend].unreported?.has('memory') ? [] : undefined;
    let name = isStateless(state.words[OUTCOME]) ? outcomeOf(state) : 'something else';
    let nearest: string[] | undefined;
    for (const behaviour of behaviours) {
      const fields = differingFields(behaviour.state, state, keys, behaviour.unknown, ranges);
      if (fields.length === 0 && behaviour.permitted) return { behaviour: behaviour.name, fields };
      if (fields.length === 0) name = behaviour.name;
      else if (behaviour.permitted && (!nearest || distance(fields) < distance(nearest))) nearest = fields;
    }
    if (constraint && excuses(constraint, state.words[OUTCOME])) return { behaviour: outcomeOf(state), fields: [] };
    return constraint ? { behaviour: `${name} (forbidden)`, fields: nearest ?? [] } : { behaviour: name, fields: [] };
  }

  override skipReason(index: number): string | undefined {
    if (!this.rulings[index]?.constraint) return 'unpredictable';
    const { backends, results, batch } = this;
    const heard = backends.some((_, i) => this.ran(i, index) && results[i] !== batch.reference);
    return heard ? undefined : 'unpredictable';
  }

  override fields(index: number): readonly string[] {
    return [...new Set(this.backends.flatMap((_, backend) => this.departure(backend, index)))];
  }

  override departure(backend: number, index: number): string[] {
    return [...(this.conduct(backend, index)?.fields ?? [])];
  }
}

/** A result that ends in another way is further off than any that ends in the same. */
function distance(fields: readonly string[]): number {
  return fields.length + (fields.includes('outcome') ? 1000 : 0);
}

/** A panel's backends, with each batch given a hearing. Triage and shrinking work on it as on any panel. */
export class ConstrainedPanel extends Panel {
  private readonly referee: Referee;

  constructor({ backends: [target, ...oracles], previous }: Panel, profile: Profile) {
    super(target, ...oracles);
    this.previous = previous;
    this.referee = new Referee(decoderFor(profile));
  }

  override run(batch: Batch, everywhere?: boolean): Promise<Hearing> {
    return super.run(batch, everywhere) as Promise<Hearing>;
  }

  protected override compared(...parts: ConstructorParameters<typeof Comparison>): Hearing {
    return new Hearing(this.referee, ...parts);
  }
}

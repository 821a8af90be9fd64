/** `--unpredictable`: each backend is held to the behaviours that the architecture permits. */

import { count } from '../../../corpora/campaign/campaign.ts';
import { isStateless } from '../../../corpora/case/format.ts';
import { encodingName } from '../../../corpora/case/instructions.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { outcomeOf } from '../../../corpora/case/state.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { OUTCOME } from '../../../emulator/state.ts';
import { decoderFor } from '../../../emulator/table/decoder.ts';
import { Batch } from '../../../oracle/batch.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { Comparison, reportedKeys } from '../../compare/comparison.ts';
import { differingFields } from '../../compare/fields.ts';
import type { EncodingSet } from '../../generate/encoding-set.ts';
import { GENERATED_STEP_LIMIT } from '../../generate/states.ts';
import { casesFor, type OpenPolicy } from './open-cases.ts';
import { excuses, PermittedResults, type PossibleResults } from './permitted-results.ts';
import { Suffix } from './suffix.ts';

/** What a backend did with a case. */
export interface ObservedResult {
  readonly behaviour: string;
  /** Where that is forbidden: the keys in which it differs from the nearest permitted result. */
  readonly fields: readonly string[];
}

/** Holds each backend to the permitted behaviours, instead of to the others. */
class ConstrainedComparison extends Comparison {
  protected override readonly departsFromCore = false;
  private readonly possibleByCase: readonly (PossibleResults | undefined)[];

  constructor(permittedResults: PermittedResults, ...parts: ConstructorParameters<typeof Comparison>) {
    super(...parts);
    this.possibleByCase =
      this.previous instanceof ConstrainedComparison
        ? this.previous.possibleByCase
        : this.batch.referenceRuns.map((_, index) => permittedResults.rule(this.batch, index));
  }

  possibleResults(index: number): PossibleResults | undefined {
    return this.possibleByCase[index];
  }

  /** Nothing where the backend did not run the case. */
  observedResult(backend: number, index: number): ObservedResult | undefined {
    const possibleResults = this.possibleByCase[index];
    if (!possibleResults || !this.ran(backend, index)) return undefined;
    const { constraint, behaviours } = possibleResults;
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
    if (!this.possibleByCase[index]?.constraint) return 'unpredictable';
    const { backends, results, batch } = this;
    const isWitnessed = backends.some((_, i) => this.ran(i, index) && results[i] !== batch.reference);
    return isWitnessed ? undefined : 'unpredictable';
  }

  override fields(index: number): readonly string[] {
    return [...new Set(this.backends.flatMap((_, backend) => this.departure(backend, index)))];
  }

  override departure(backend: number, index: number): string[] {
    return [...(this.observedResult(backend, index)?.fields ?? [])];
  }
}

/** A result that ends in another way is further off than any that ends in the same. */
function distance(fields: readonly string[]): number {
  return fields.length + (fields.includes('outcome') ? 1000 : 0);
}

/** Triage and shrinking work on this as on any set of backends. */
export class ConstrainedBackendSet extends BackendSet {
  private readonly permittedResults: PermittedResults;

  constructor({ backends: [target, ...oracles], previous }: BackendSet, profile: Profile) {
    super(target, ...oracles);
    this.previous = previous;
    this.permittedResults = new PermittedResults(decoderFor(profile));
  }

  override run(batch: Batch, everywhere?: boolean): Promise<ConstrainedComparison> {
    return super.run(batch, everywhere) as Promise<ConstrainedComparison>;
  }

  protected override compared(...parts: ConstructorParameters<typeof Comparison>): ConstrainedComparison {
    return new ConstrainedComparison(this.permittedResults, ...parts);
  }
}

/** Lists what each backend does with UNPREDICTABLE words, and forbids what the architecture does. */
export function constrainedPolicy(backends: BackendSet, encodingSet: EncodingSet): OpenPolicy {
  const backendSet = new ConstrainedBackendSet(backends, encodingSet.decoder.profile);
  return {
    backendSet,
    suffix: new Suffix('-unpredictable'),
    cases: (random, words) => casesFor(random, encodingSet, words),
    record(comparison: ConstrainedComparison, totals) {
      totals.behaviours = {};
      for (const index of comparison.batch.referenceRuns.keys()) {
        const possibleResults = comparison.possibleResults(index);
        if (!possibleResults) continue;
        const encoding = encodingName(possibleResults.instruction);
        totals.behaviours[encoding] ??= {};
        for (const [i, { name }] of comparison.backends.entries()) {
          count(
            totals.behaviours[encoding],
            `${name}: ${comparison.observedResult(i, index)?.behaviour ?? 'unsupported'}`,
          );
        }
      }
    },
    async completed(finding) {
      const comparison = await backendSet.run(Batch.of([parseCase(finding.case)], GENERATED_STEP_LIMIT));
      const permitted = comparison.possibleResults(0)?.behaviours.filter((behaviour) => behaviour.permitted) ?? [];
      const breakers = comparison.backends.filter((_, backend) => comparison.departure(backend, 0).length > 0);
      const names = [...new Set(permitted.map(({ name }) => name))];
      return { ...finding, unpredictable: { permitted: names, breakers: breakers.map(({ name }) => name) } };
    },
  };
}

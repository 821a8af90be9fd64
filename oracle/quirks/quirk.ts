import type { InstructionTest } from '../../corpora/known/predicate.ts';
import type { KnownDivergence } from '../../corpora/known/schema.ts';
import type { Effect } from '../../emulator/quirks/effects.ts';

/** A named, exact change to the core's behaviour, which makes it do what some backends do. */
export interface Quirk
  extends Pick<KnownDivergence, 'id' | 'backend' | 'introducedIn' | 'fixedIn' | 'needsLinux' | 'rule'> {
  /** It is tested before each instruction runs. */
  readonly when: InstructionTest;
  readonly does: Effect;
}

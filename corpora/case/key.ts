import type { Profile } from '../../emulator/profile.ts';

import { BUS_KEYS } from './bus.ts';

/** What sort of thing differs. A finding takes the first kind in this list that it has. */
export const KINDS = [
  'outcome',
  'control',
  'register',
  'vector',
  'memory',
  'flags',
  'fpscr',
  'system',
  ...BUS_KEYS,
] as const;

export type Kind = (typeof KINDS)[number];

/** A key of `initial` and `expected`, and its place in the state record. */
export interface StateKey {
  readonly name: string;
  readonly kind: Kind;
  readonly word: number;
  /** How many words it spans. */
  readonly size: number;
  /** The bits that it owns in each of them. */
  readonly bits: number;
  /** Its value where a case leaves it out, if that is not zero. */
  readonly fallback?: number;
  /** Names that may stand for its values. */
  readonly names?: Readonly<Record<string, number>>;
  /** Whether the profile has this state; by default all do. */
  readonly exists?: (profile: Profile) => boolean;
}

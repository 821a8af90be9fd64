import type { Profile } from '../../../emulator/profile.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import type { ShapeWriter } from './shape-writer.ts';

/** How to draw the streams of one shape. */
export interface Recipe {
  /** Its share of the streams that are not short. */
  readonly weight: number;
  /** Whether the CPU has it in a set. By default it does. */
  readonly exists?: (profile: Profile, isa: Isa) => boolean;
  readonly write: (writer: ShapeWriter) => void;
}

export function hasThumb2({ features }: Profile): boolean {
  return features.has('thumb2');
}

export function hasIt(profile: Profile, isa: Isa): boolean {
  return isa === 't32' && hasThumb2(profile);
}

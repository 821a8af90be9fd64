import type { Shape } from '../../../corpora/case/stream-shapes.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';

import type { EncodingSet } from '../encoding-set.ts';
import { StreamArbitrary } from '../stream-arbitrary.ts';
import { CALLS } from './calls.ts';
import { CHANGING } from './changing.ts';
import { CONSTANTS } from './constants.ts';
import { INTERWORKING } from './interworking.ts';
import { JUMP_TABLES } from './jump-tables.ts';
import { LONG } from './long.ts';
import { LOOPS } from './loops.ts';
import { MEMORY } from './memory.ts';
import type { Recipe } from './recipe.ts';
import { RESUMED } from './resumed.ts';
import { ShapeWriter } from './shape-writer.ts';

type Written = Exclude<Shape, 'short'>;

const RECIPES: Readonly<Record<Written, Recipe>> = {
  ...CONSTANTS,
  ...LONG,
  ...LOOPS,
  ...CALLS,
  ...JUMP_TABLES,
  ...INTERWORKING,
  ...MEMORY,
  ...RESUMED,
  ...CHANGING,
};

/** A shape with the sets that it can start in. */
export interface Choice {
  readonly shape: Written;
  readonly isas: readonly Isa[];
  /** It stores to its own code. */
  readonly changes: boolean;
}

/** Those of the shapes that the encoding set allows, short ones aside, each as many times as it should be drawn. */
export function choicesOf({ decoder, byIsa, privileged }: EncodingSet, shapes: readonly Shape[]): Choice[] {
  const sets = (['a32', 't32'] as const).filter((isa) => byIsa[isa].length > 0);
  return shapes.flatMap((shape) => {
    if (shape === 'short' || (shape === 'interworking' && sets.length < 2)) return [];
    // With privilege, changed code could reach what a runner must keep to itself.
    const changes = shape in CHANGING;
    if (privileged && changes) return [];
    const { weight, exists } = RECIPES[shape];
    const isas = sets.filter((isa) => exists?.(decoder.profile, isa) ?? true);
    return isas.length > 0 ? new Array<Choice>(weight).fill({ shape, isas, changes }) : [];
  });
}

/** The streams of the shape at `slot`, which is word-aligned, or wherever the shape needs to be. */
export function shapedStreams(encodingSet: EncodingSet, { shape, isas }: Choice, slot: number): StreamArbitrary {
  return new StreamArbitrary(encodingSet, shape, (random) => {
    const isa = random.pick(isas);
    const writer = new ShapeWriter(random, encodingSet, isa, slot + (isa === 't32' && random.percent(30) ? 2 : 0));
    RECIPES[shape].write(writer);
    return writer.finish();
  });
}

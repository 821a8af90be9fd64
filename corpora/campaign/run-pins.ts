/** What a run directory keeps so that its faults can be tolerated later: the file pins.json. */

import { z } from 'zod';
import type { Pins } from '../known/pins.ts';
import { pinsSchema } from '../known/pins.ts';
import type { KnownDivergence } from '../known/schema.ts';
import { divergenceSchema } from '../known/schema.ts';

export interface RunPins {
  /** An entry for each cause, under the cause's id. */
  readonly entries: KnownDivergence[];
  /** A case of each encoding that the target ran, which tells when it no longer does. */
  readonly executed?: Pins;
}

export const runPinsSchema: z.ZodType<RunPins> = z.looseObject({
  entries: z.array(divergenceSchema),
  executed: pinsSchema.optional(),
});

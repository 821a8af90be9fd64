/** The `when` of an entry, less the names of older files. */

import { z } from 'zod';
import { ALL_CPU_NAMES } from '../../emulator/profile.ts';
import { OUTCOMES } from '../../emulator/state.ts';
import { KINDS } from '../case/key.ts';
import { bitsSchema } from './bits.ts';
import { conditionSchema } from './condition.ts';

/** Every part that is given must hold; a list holds when one of its members does. */
export const partsSchema = z
  .strictObject({
    cpu: z.array(z.enum(ALL_CPU_NAMES)),
    isa: z.enum(['a32', 't32']),
    /** Names or patterns: see patterns.ts. */
    encodings: z.array(z.string()),
    /** Bit patterns of 0, 1 and x, 16 or 32 long; spaces are ignored. */
    words: z.array(z.string().regex(/^( *[01x]){16}(( *[01x]){16})?$/, 'must be 16 or 32 of 0, 1 and x')),
    /** Values of the encoding's fields. */
    fields: z.record(z.string(), z.array(z.number())),
    inITBlock: z.boolean(),
    /** Whether it takes other instructions too. */
    between: z.boolean(),
    /** What must be true of the instruction and the state before it. */
    if: conditionSchema,
    coreOutcome: z.array(z.enum(OUTCOMES)),
    backendOutcome: z.array(z.enum(OUTCOMES)),
    /** What the backend says as it crashes. `…` stands for a number. */
    says: z.string().min(1),
    /** Nothing but these kinds of state, and the `bits`, may differ. */
    kinds: z.array(z.enum(KINDS)),
    bits: bitsSchema,
    /** Of the `bits`, only those that the backend has so. */
    stuck: z.enum(['clear', 'set']),
    /** Bits that may differ too, but only along with something else that the entry covers. */
    along: bitsSchema,
  })
  .partial();

export type Predicate = z.infer<typeof partsSchema> & { condition?: string };
/** The parts that can be tested before the instruction runs. */
export type InstructionTest = Pick<Predicate, 'cpu' | 'isa' | 'encodings' | 'words' | 'fields' | 'inITBlock' | 'if'>;

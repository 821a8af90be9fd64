import { z } from 'zod';
import { parseCase } from '../case/parse/case.ts';
import { parsedBy } from '../text/json-file.ts';
import { conditionSchema } from './condition.ts';
import { CONDITION_NAMES } from './older-names.ts';
import { pinsSchema } from './pins.ts';
import type { Predicate } from './predicate.ts';
import { partsSchema } from './predicate.ts';
import { boundSchema } from './versions.ts';

const predicateSchema: z.ZodType<Predicate> = partsSchema
  .extend({ condition: z.enum(CONDITION_NAMES).optional() })
  .refine((when) => when.bits || !when.stuck, { path: ['stuck'], error: 'needs "bits"' });

/** A change to the core that a backend has, and the encodings in which it was seen to have it. */
export const diagnosedSchema = z.strictObject({
  change: z.string().min(1),
  encodings: z.array(z.string()).min(1),
  if: conditionSchema.optional(),
});

export type Diagnosed = z.infer<typeof diagnosedSchema>;

export const divergenceSchema = z
  .strictObject({
    id: z.string().min(1),
    /** A backend's product name, or those of several that share it. */
    backend: z.union([z.string().min(1), z.array(z.string().min(1)).min(1)]),
    /** The versions in which it was seen. Those of a second backend start with its name. */
    versions: z.array(z.string()),
    /** The first version that has it. */
    introducedIn: boundSchema.optional(),
    /** The first version that no longer has it. */
    fixedIn: boundSchema.optional(),
    /** It comes from the Linux that the backend emulates, so a bare machine of the same product lacks it. */
    needsLinux: z.boolean().optional(),
    /** What the architecture requires and what the backend does instead. */
    rule: z.string().min(1),
    when: predicateSchema,
    /** A case that shows it. */
    witness: z.unknown().superRefine(parsedBy(parseCase)),
    /** The id of a shipped quirk that the backend has. It then excuses only what that quirk predicts. */
    quirk: z.string().optional(),
    /** What the backend does instead. Within `when`, the entry then excuses only what this predicts. */
    diagnosis: z.array(diagnosedSchema).min(1).optional(),
    /** The diagnosis is of only some of the fault. `when` excuses in these encodings, and in those that it leaves out. */
    undiagnosed: z.array(z.string()).optional(),
    /** What older releases wrote for that, without the encodings. `when` then excuses in all. */
    isPartlyDiagnosed: z.boolean().optional(),
    /** When the fault was seen to show. It excuses nothing, but keeps a new fault from being shrunk into this one. */
    seen: conditionSchema.optional(),
    /** The backend's results on a sample of what `when` covers. */
    pins: pinsSchema.optional(),
  })
  .refine(({ when, quirk }) => quirk || when.encodings || when.words || when.if || when.bits || when.condition, {
    path: ['when'],
    error: 'needs "encodings", "words", "if" or "bits"',
  });

export type KnownDivergence = z.infer<typeof divergenceSchema>;

/** What excuses a departure, of an entry or of a baseline's cause. */
export type Scope = Pick<KnownDivergence, 'when' | 'diagnosis' | 'undiagnosed' | 'isPartlyDiagnosed'>;

/** Whether it excuses only what its diagnosis predicts. */
export function isDiagnosed({ diagnosis, undiagnosed, isPartlyDiagnosed }: Scope): boolean {
  return diagnosis !== undefined && !undiagnosed && !isPartlyDiagnosed;
}

/** Whether it does so in one encoding. */
export function isDiagnosedIn(scope: Scope, encoding: string): boolean {
  const { diagnosis = [], undiagnosed } = scope;
  if (!undiagnosed) return isDiagnosed(scope);
  return !undiagnosed.includes(encoding) && diagnosis.some(({ encodings }) => encodings.includes(encoding));
}

/** What a baseline tolerates of one cause. Where it has a diagnosis, that is only what this predicts. */
export type BaselineScope = Predicate & Pick<Scope, 'diagnosis' | 'undiagnosed'>;

export const baselineScopeSchema = partsSchema.extend({
  diagnosis: z.array(diagnosedSchema).optional(),
  undiagnosed: z.array(z.string()).optional(),
});

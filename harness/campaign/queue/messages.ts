/** What crosses the queue. Neither end trusts it. */

import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { Fault } from '../../../corpora/campaign/finding.ts';
import { backendSchema, findingSchema } from '../../../corpora/campaign/finding-schema.ts';
import { runPinsSchema } from '../../../corpora/campaign/run-pins.ts';
import { texts, totalsSchema, whole } from '../../../corpora/campaign/schema.ts';
import { batchCasesSchema, partialSettingsSchema, settingsSchema } from '../../../corpora/campaign/settings.ts';
import { baselineScopeSchema } from '../../../corpora/known/schema.ts';
import { VERSION } from '../../../corpora/package.ts';
import { areCoverageRecords } from '../coverage-records.ts';
import type { BackendSetup } from '../job/worker-process.ts';

/** What a worker must have to work for a campaign. It compares these with its own, and never acts on them. */
export const termsSchema = z.object({
  armdiff: z.string(),
  names: texts,
  previous: z.string().optional(),
  /** A digest of the known divergences. */
  known: z.string(),
  /** The backends of the worker that began the campaign. */
  backends: z.array(backendSchema).optional(),
});
export type WorkerRequirements = z.infer<typeof termsSchema>;

export function requirementsOf({ backends, known, previous }: BackendSetup): WorkerRequirements {
  const digest = createHash('sha256').update(JSON.stringify(known)).digest('hex');
  return { armdiff: VERSION, names: [...backends], previous, known: digest };
}

const faultSchema = z.custom<Fault>((value) => z.looseObject({ id: z.string() }).safeParse(value).success);
const findings = z.array(findingSchema);

export const orderSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('begin'), settings: partialSettingsSchema }),
  z.object({
    kind: z.literal('recheck'),
    baseline: findings.readonly(),
    ignore: texts.optional(),
    seconds: z.number().nonnegative().optional(),
    pins: z.array(runPinsSchema).readonly().optional(),
  }),
  z.object({
    kind: z.literal('pin'),
    campaign: z.object({ settings: settingsSchema, findings, totals: totalsSchema }),
    seconds: z.number(),
  }),
  z.object({
    kind: z.literal('batch'),
    task: z.object({
      settings: settingsSchema,
      index: whole,
      cases: batchCasesSchema,
      seen: texts.readonly(),
      faults: z.array(faultSchema).readonly().optional(),
      fixedEntries: texts.readonly().optional(),
      mayPostpone: z.boolean().optional(),
      fixed: z.array(faultSchema).readonly().optional(),
    }),
  }),
]);
export type QueueRequest = z.infer<typeof orderSchema>;

export const recheckSchema = z.object({
  findings,
  fixed: findings,
  notes: texts,
  fixedEntries: texts,
  scopes: z.array(baselineScopeSchema).optional(),
});
export const resultSchema = z.object({
  totals: totalsSchema,
  coverage: z.array(z.int32()).refine(areCoverageRecords, 'not a list of sightings').optional(),
  findings,
  fixed: findings.optional(),
  notes: texts,
  backends: z.array(backendSchema).optional(),
});

export const answerSchema = z.union([
  z.object({ refusal: z.string() }),
  z.object({ failure: z.object({ badInput: z.boolean(), message: z.string() }) }),
  z.object({ value: z.unknown() }),
]);
export type QueueAnswer = z.infer<typeof answerSchema>;

/** How often a worker says that it is still at a job. */
export const PULSE_MS = 1000;

/** Every answer says who gave it, and so does a job's progress, which also says whether its batch differs. */
export const pulseSchema = z.object({ worker: z.string(), differs: z.boolean().optional() });
export type Heartbeat = z.infer<typeof pulseSchema>;

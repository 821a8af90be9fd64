/** What a run directory or another machine says is checked against these. Keys that they do not name pass through. */

import { z } from 'zod';
import { baselineScopeSchema } from '../known/schema.ts';
import { bitCoverageSchema } from './bit-coverage.ts';
import { type CampaignRecord, RUN_FORMAT, type Tally, type Totals } from './campaign.ts';
import type { Finding } from './finding.ts';
import { backendSchema, findingSchema } from './finding-schema.ts';
import { settingsSchema } from './settings.ts';

export const whole = z.int().nonnegative();
export const texts = z.array(z.string());
const positive = z.int().positive();
const seconds = z.number().nonnegative();
const counts = z.record(z.string(), whole);
const tally: z.ZodType<Tally | number> = z.lazy(() => z.union([whole, z.record(z.string(), tally)]));

export const totalsSchema: z.ZodType<Totals> = z
  .object({
    streams: whole,
    words: whole,
    cases: whole,
    instructions: whole,
    skipped: counts,
    unsupported: counts.optional(),
    skippedEncodings: z.record(z.string(), counts).optional(),
    executed: counts,
    hits: counts,
    quirks: z.record(z.string(), counts).optional(),
    noWitness: z.record(z.string(), counts).optional(),
    unknown: counts.optional(),
    unchanged: whole.optional(),
    bothDepart: whole.optional(),
    bins: z.record(z.string(), counts).optional(),
    behaviours: z.record(z.string(), counts).optional(),
    swept: counts.optional(),
    shapes: counts.optional(),
    reached: z.record(z.enum(['real', 'generated']), z.record(z.string(), counts)).optional(),
  })
  .catchall(tally);

const shareSchema = z.looseObject({
  settings: settingsSchema,
  shard: z
    .object({ index: positive, count: positive })
    .refine(({ index, count }) => index <= count, 'no such shard')
    .optional(),
  done: z
    .array(z.tuple([whole, whole]))
    .refine((spans) => spans.flat().every((bound, i, all) => i === 0 || all[i - 1] < bound), 'out of order'),
});

/** The contents of run.json. */
export const recordSchema: z.ZodType<CampaignRecord & { fixed?: Finding[] }> = shareSchema.extend({
  format: z.literal(RUN_FORMAT),
  armdiff: z.string(),
  backends: z.array(backendSchema).min(2),
  limit: z.object({ cases: positive, batches: whole, seconds }).partial(),
  short: z.object({ turn: whole, cases: positive, totals: totalsSchema }).optional(),
  knownFiles: texts.optional(),
  noKnown: z.boolean().optional(),
  previous: backendSchema.optional(),
  fixedEntries: texts.optional(),
  baselineScopes: z.array(baselineScopeSchema).optional(),
  baseline: texts.optional(),
  baselineTotals: z.object({ cases: whole, executed: counts }).optional(),
  stopped: z.object({ how: z.enum(['aborted', 'interrupted']), cause: z.string() }).optional(),
  merged: z.array(shareSchema).optional(),
  encodings: texts,
  plannedWords: whole.optional(),
  seconds,
  totals: totalsSchema,
  bitCoverage: bitCoverageSchema.optional(),
  timeline: z.array(z.looseObject({ seconds, cases: whole, encodings: whole, findings: whole })),
  notes: texts,
  fixed: z.array(findingSchema).optional(),
});

/** The first thing that is wrong, and where. */
export function problemOf({ issues: [{ path, message }] }: z.ZodError): string {
  return path.length > 0 ? `${z.core.toDotPath(path)}: ${message}` : message;
}

/** What a stored finding is checked against. Keys that it does not name pass through. */
import { z } from 'zod';
import type { Case } from '../case/case.ts';
import { KINDS } from '../case/key.ts';
import type { Clause, Condition } from '../known/condition.ts';
import { type Fault, type Finding, SEVERITIES } from './finding.ts';

const whole = z.int().nonnegative();
const texts = z.array(z.string());

export const backendSchema = z.object({
  name: z.string(),
  product: z.string(),
  version: z.string(),
  role: z.enum(['target', 'oracle']),
});

const stateSchema = z.record(z.string(), z.union([z.string(), z.record(z.string(), z.string())]));

/** Only the shape: a case that does not parse must not cost a run its other findings. */
const caseShape = z.looseObject({ isa: z.enum(['a32', 't32']), code: texts, initial: z.looseObject({}) });
const caseSchema = z.custom<Case>((value) => caseShape.safeParse(value).success, 'not a case');

/** Any facts pass, so that a later release's triggers open. */
const clauseShape = z.record(
  z.string(),
  z.union([z.string(), z.number(), z.boolean(), z.array(z.json()), z.looseObject({})]),
);
const conditionShape = z.union([clauseShape, z.array(clauseShape)]);
const whenSchema = z.custom<Condition>((value) => conditionShape.safeParse(value).success, 'not a condition');

const symptomSchema = z.looseObject({
  severity: z.enum(SEVERITIES),
  outcomes: z.object({ expected: z.string(), actual: z.string() }).optional(),
  bits: z.record(z.string(), z.string().regex(/^0x[\da-f]+$/)),
  stuck: z.enum(['clear', 'set']).optional(),
  between: z.boolean().optional(),
});

const triedSchema = z.object({ differ: whole, of: whole });

const triggerSchema = z.looseObject({
  verdict: z.enum(['always', 'when', 'unclear', 'unprobed']),
  when: whenSchema.optional(),
  text: z.string(),
  inside: triedSchema,
  outside: triedSchema,
});

const changeSchema = z.object({ change: z.string(), text: z.string() });

const diagnosisSchema = changeSchema.loose().extend({
  when: z.custom<Clause>((value) => clauseShape.safeParse(value).success, 'not a condition').optional(),
  wrong: whole,
  right: whole,
  alike: z.array(changeSchema).optional(),
});

export const faultSchema: z.ZodType<Fault> = z.object({
  id: z.string(),
  symptom: symptomSchema.optional(),
  when: whenSchema.optional(),
  unclear: z.boolean().optional(),
  diagnosed: z.object({ backend: z.string().optional(), encoding: z.string(), diagnosis: diagnosisSchema }).optional(),
});

export const findingSchema: z.ZodType<Finding> = z
  .looseObject({
    id: z.string().regex(/^\w[\w+.-]{0,200}$/, "not a finding's id, which must be a plain file name"),
    encoding: z.string(),
    kind: z.enum(KINDS),
    fields: texts,
    known: z.boolean(),
    explanations: z.array(z.looseObject({ id: z.string(), rule: z.string() })),
    case: caseSchema,
    guilty: whole,
    needed: z.array(whole).optional(),
    departs: z.string().optional(),
    excused: z.array(z.object({ name: z.string(), ids: texts })).optional(),
    symptom: symptomSchema.optional(),
    diagnosis: diagnosisSchema.optional(),
    fits: texts.optional(),
    trigger: triggerSchema.optional(),
    death: z.looseObject({ message: z.string(), signal: z.string(), count: whole }).partial().optional(),
    note: z.string().optional(),
    results: z.array(backendSchema.extend({ state: stateSchema })).min(2),
    previous: z.object({ name: z.string(), version: z.string(), state: stateSchema }).optional(),
    pin: z.object({ of: z.string(), wasRight: z.boolean(), case: caseSchema }).optional(),
    refusal: z.string().optional(),
    reference: stateSchema.optional(),
    alone: z.string().optional(),
    confirmed: z.boolean(),
    unpredictable: z.object({ permitted: texts, breakers: texts }).optional(),
    chip: z.array(z.looseObject({ id: z.string(), rule: z.string() })).optional(),
    open: z.boolean().optional(),
    hits: whole,
    batch: whole.optional(),
    baseline: z.enum(['new', 'still-there']).optional(),
  })
  .refine((finding) => finding.guilty < finding.case?.code?.length, { path: ['guilty'], error: 'no such instruction' });

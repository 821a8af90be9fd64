import { z } from 'zod';
import { ALL_CPU_NAMES } from '../../emulator/profile.ts';
import { SHAPES } from '../case/stream-shapes.ts';
import { SPACES, type SweepSelection } from './sweep.ts';

const MAX_BATCH_CASES = 1 << 20;

export const LARGE = 4;

export const batchCasesSchema = z.int().positive().max(MAX_BATCH_CASES);

const sweepSchema: z.ZodType<SweepSelection> = z.object({
  space: z.enum(SPACES),
  range: z.tuple([z.uint32(), z.uint32()]).optional(),
  mask: z.tuple([z.uint32(), z.uint32()]).optional(),
  inIt: z.boolean().optional(),
  sample: z.int().positive().optional(),
});

/**
 * A line here is all that a setting needs: a campaign's option of the same name sets it, run.json keeps it, workers
 * get it, and `--resume` holds to it. Its value must be plain JSON.
 */
const shape = z.object({
  seed: z.int().nonnegative(),
  cpu: z.enum(ALL_CPU_NAMES),
  isa: z.enum(['a32', 't32']).optional(),
  only: z.string().optional(),
  privileged: z.boolean().optional(),
  /** The shapes of its streams. Without this they are all short. */
  shapes: z.array(z.enum(SHAPES)).min(1).optional(),
  /** `ADDRESS:SIZE`: the range that holds all code and data. */
  ram: z.string().optional(),
  /** The encodings that the target declares missing, which are never drawn. */
  without: z.array(z.string()).optional(),
  /** The features that it declares missing. Words that need one are seldom drawn. */
  withoutFeatures: z.array(z.string()).optional(),
  /** What the target does not say that it `has`, and is therefore not drawn. */
  unmodelled: z.array(z.string()).optional(),
  /** The encodings that the target is known to get wrong often, which are mostly drawn alone. */
  alone: z.array(z.string()).optional(),
  /** State that the user asks to have left out of comparisons. */
  ignore: z.array(z.string()).optional(),
  /** Draws streams from this program instead. A flat binary has an address. */
  from: z.object({ path: z.string(), address: z.uint32().optional(), sha256: z.string() }).optional(),
  /** Walks raw words instead of generating streams. */
  sweep: sweepSchema.optional(),
  /** Runs UNPREDICTABLE words too. */
  unpredictable: z.boolean().optional(),
  /** Holds the target to the oracle where the result is open too. */
  trustOracle: z.boolean().optional(),
  statesPerStream: batchCasesSchema,
  /** The cases in a full batch. */
  batchCases: batchCasesSchema,
  /** The number of the first batch that is `LARGE` times as large, if any is. */
  largeFrom: z.int().positive().optional(),
  /** The states for each stream from twice that number on, where that is not `statesPerStream`. */
  largeStates: batchCasesSchema.optional(),
});

/** All that decides which cases a campaign runs. A batch is a function of these and its index. */
export type Settings = z.infer<typeof shape>;

export const settingsSchema: z.ZodType<Settings> = shape.loose();
export const partialSettingsSchema: z.ZodType<Partial<Settings>> = shape.loose().partial();

/** Those of some values, such as a command's options, that are named for a setting and are set. */
export function settingsIn(values: object): Partial<Settings> {
  return Object.fromEntries(
    Object.entries(values).filter(([name, value]) => Object.hasOwn(shape.shape, name) && value !== undefined),
  );
}

/** What a campaign tests, as reports and errors name it: "armv6, T32, only ^LDR". */
export function scopeText(settings: Settings): string {
  return [
    settings.cpu,
    settings.sweep && `sweep ${settings.sweep.space}`,
    settings.isa?.toUpperCase(),
    settings.privileged && 'privileged',
    settings.trustOracle && 'oracle trusted',
    settings.shapes && !settings.shapes.includes('short') && `shapes ${settings.shapes.join(' ')}`,
    settings.ram && `RAM ${settings.ram}`,
    settings.from && `from ${settings.from.path.split(/[\\/]/).at(-1)}`,
    settings.only && `only ${settings.only}`,
    settings.ignore?.length && `ignoring ${settings.ignore.join(',')}`,
  ]
    .filter(Boolean)
    .join(', ');
}

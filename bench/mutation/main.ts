/** Plants faults and measures how many the ordinary campaigns find: mutants, faults in bits, and faults between instructions. */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { parseChoice } from '../../corpora/case/parse/value.ts';
import { packageFile } from '../../corpora/package.ts';
import { CPU_NAMES, DEFAULT_CPU } from '../../emulator/profile.ts';
import { plantBetween } from './between.ts';
import { plantInBits } from './bits.ts';
import type { Kill } from './recording.ts';
import { ALL_CPUS, scoreMutants } from './score.ts';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    /** `tokens`; `default`, which is those against the default campaign alone; `bits`; `between`; or `all`. */
    part: { type: 'string', default: 'all' },
    mutants: { type: 'string', default: '300' },
    /** For the default campaign, and for each of the others. */
    seconds: { type: 'string', default: '10' },
    'other-seconds': { type: 'string', default: '10' },
    /** Bounds the default campaign by cases, and the others by a tenth as many, whatever the machine's speed. */
    cases: { type: 'string' },
    /** A checkout of another release, whose core is mutated instead of this one's. */
    core: { type: 'string', default: packageFile('.') },
    files: { type: 'string', default: '' },
    /** A file with the output of an earlier run, whose survivors are tried again. */
    again: { type: 'string' },
    /** It may be given several times. By default mutants meet every CPU, and faults in three bits the default one. */
    cpu: { type: 'string', multiple: true },
    /** For the faults between instructions: which of them. */
    faults: { type: 'string', default: '' },
    /** For those and for the mutants. */
    oracle: { type: 'string', default: 'qemu' },
  },
});
const { part, oracle } = values;
const seed = Number(values.seed);
const cpus = values.cpu?.map((name) => parseChoice(name, CPU_NAMES, []));
if (!['tokens', 'default', 'bits', 'between', 'all'].includes(part))
  throw new Error('--part is tokens, default, bits, between or all');

function limitOf(seconds: string, share: number): Kill {
  return values.cases
    ? { seconds: Number.POSITIVE_INFINITY, cases: Number(values.cases) * share }
    : { seconds: Number(seconds), cases: Number.POSITIVE_INFINITY };
}

if (part !== 'between' && part !== 'bits') {
  await scoreMutants({
    root: resolve(values.core),
    seed,
    mutants: Number(values.mutants),
    files: new RegExp(values.files),
    again: values.again && readFileSync(values.again, 'utf8'),
    cpus: cpus ?? ALL_CPUS,
    oracle,
    first: limitOf(values.seconds, 1),
    others: part === 'default' ? undefined : limitOf(values['other-seconds'], 0.1),
  });
}
if (part === 'bits' || part === 'all') {
  for (const cpu of cpus ?? [DEFAULT_CPU])
    if ((await plantInBits(cpu, seed, Number(values.mutants), Number(values.cases ?? 1e6))) < 0.95)
      process.exitCode = 1;
}
if (part === 'between' || part === 'all') {
  const cases = Number(values.cases ?? 300_000);
  if (!(await plantBetween({ seed, cases, oracle, only: new RegExp(values.faults) }))) process.exitCode = 1;
}

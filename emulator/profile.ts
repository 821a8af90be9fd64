/** What an encoding may require of a CPU. A profile lists the ones it has; everything else is UNDEFINED. */
export const FEATURES = [
  'a32', // the A32 instruction set: every A profile, no M profile
  'm', // the M profile's system instructions
  'v5', // BLX, BKPT, CLZ
  'dsp', // halfword multiplies and QADD; with 'v6', the parallel and packing instructions
  'v6', // REV, SXTB, CPS, A32 exclusives
  'v6k', // hints; in A32, byte, halfword and doubleword exclusives and CLREX
  'thumb2', // wide T32, IT, CBZ; in A32, MOVW, bit fields, RBIT, MLS
  'barriers', // DMB, DSB, ISB
  'v7', // PLI, DBG
  'mp', // PLDW
  'divide',
  'swap', // SWP, SWPB
  'v8', // acquire-release; SEVL and HLT on the A profile, stack limits on the M profile
  'security', // the M profile's Security Extension
  'unprivileged', // the M profile's CONTROL.nPRIV
  'pmsa', // the M profile's MPU
  'v8.1-m', // conditional selects, CLRM, VSCCLRM, and loads and stores of the FP system registers
  'lob', // low-overhead loops and branch futures
  'crc32',
  'sb',
  'fp', // single precision
  'fp64', // double precision
  'vfp3', // VMOV immediate, fixed-point VCVT
  'vfp4', // fused multiply-add, half-precision conversion
  'fpv5', // Armv8's VSEL, VRINT, VMAXNM and directed VCVT
  'd32', // D16 to D31
  'fp16', // half-precision arithmetic
  'simd',
  'aes',
  'pmull',
  'sha1',
  'sha256',
  'rdm',
  'fcma',
  'dotprod',
  'fhm',
  'jscvt',
  'bf16',
  'i8mm',
  'mve', // the M-profile Vector Extension's integer instructions, and the long shifts
  'mve-fp',
] as const;

export type Feature = (typeof FEATURES)[number];

/** Real processors. Each is an architecture with some of its open results fixed: see quirks/registry.ts. */
const CHIPS = ['arm7tdmi', 'arm946e-s'] as const;

export type Chip = (typeof CHIPS)[number];

export const CPU_NAMES = [
  'armv8-a',
  'armv7-a',
  'armv6',
  'armv5te',
  'armv4t',
  ...CHIPS,
  'cortex-m0',
  'cortex-m0plus',
  'cortex-m3',
  'cortex-m4',
  'cortex-m7',
  'cortex-m33',
  'cortex-m55',
] as const;

/** A CPU with all its options. */
export type FullCpuName = (typeof CPU_NAMES)[number];

/** The features that a Cortex-M may be built without, in the order in which its name then lists them. */
const OPTIONS = ['dsp', 'fp', 'security'] as const;

type Option = (typeof OPTIONS)[number];

/** As in `cortex-m33+nofp+nosecurity`. */
export type CpuName = FullCpuName | `${Extract<FullCpuName, `cortex-${string}`>}+no${string}`;

/** What tells one Cortex-M from another, besides its features. */
export interface Part {
  /** CPUID.PARTNO. */
  readonly number: number;
  /** The numbers of regions that its MPU may be built with. */
  readonly regions: readonly number[];
  readonly options: readonly Option[];
}

export interface Profile {
  readonly name: CpuName;
  /** The profile that a chip implements, or that this one adds options to or leaves them out of. Any other is its own. */
  readonly architecture: FullCpuName;
  readonly chip: Chip | undefined;
  readonly part: Part | undefined;
  readonly kind: 'A' | 'M';
  /** The manual's ArchVersion(). */
  readonly version: 4 | 5 | 6 | 7 | 8;
  readonly features: ReadonlySet<Feature>;
}

/** Whether what is said of these CPUs holds for the profile: a chip is also its architecture. */
export function isAmong({ name, architecture }: Profile, cpus: readonly CpuName[]): boolean {
  return cpus.includes(name) || cpus.includes(architecture);
}

/** Before Thumb-2 the A profile has no wide T32: BL and BLX are a prefix and a suffix, each able to stand alone. */
export function splitsCalls({ kind, features }: Profile): boolean {
  return kind === 'A' && !features.has('thumb2');
}

/** The APSR flags that a profile has. */
export function apsrBits({ features, version }: Profile): number {
  const q = features.has('dsp') || version >= 7 ? 1 << 27 : 0;
  return 0xf0000000 | q | (features.has('dsp') && version >= 6 ? 0xf0000 : 0);
}

/** The features that cannot be there without the first. */
const DEPENDENTS: Partial<Record<string, readonly Feature[]>> = {
  fp: FEATURES.slice(FEATURES.indexOf('fp')),
  v8: ['fpv5'],
  'v8.1-m': ['lob', 'mve', 'mve-fp'],
  lob: ['mve', 'mve-fp'],
  mve: ['mve-fp'],
  simd: ['aes', 'pmull', 'sha1', 'sha256', 'rdm', 'fcma', 'dotprod', 'fhm', 'i8mm'],
};

/** What else is missing where these are. */
export function withDependents(lacks: readonly string[]): string[] {
  return lacks.flatMap((lack) => [lack, ...(DEPENDENTS[lack] ?? [])]);
}

function profile(name: FullCpuName, version: Profile['version'], features: readonly Feature[], part?: Part): Profile {
  const kind = features.includes('m') ? 'M' : 'A';
  return { name, architecture: name, chip: undefined, part, kind, version, features: new Set(features) };
}

function part(number: number, regions: readonly number[], ...options: Option[]): Part {
  return { number, regions, options };
}

/** The options of a CPU that are among `lacks`, or that it is without already. */
function optionsLeftOut({ part, features }: Profile, lacks: readonly string[]): Option[] {
  return OPTIONS.filter(
    (option) => part?.options.includes(option) && (lacks.includes(option) || !features.has(option)),
  );
}

/** The CPU as it is built without those of its options that are among `lacks`. */
export function builtWithout(profile: Profile, lacks: readonly string[] = []): CpuName {
  const suffixes = optionsLeftOut(profile, lacks).map((option) => `+no${option}`);
  return suffixes.length === 0 ? profile.name : (`${profile.architecture}${suffixes.join('')}` as CpuName);
}

/** The CPU with each choice of its options, all of them first. */
function builds(full: Profile): Profile[] {
  const options = full.part?.options ?? [];
  return Array.from({ length: 1 << options.length }, (_, choice) => {
    const lacks = withDependents(options.filter((_, i) => choice & (1 << i)));
    const features = new Set([...full.features].filter((feature) => !lacks.includes(feature)));
    return choice === 0 ? full : { ...full, name: builtWithout(full, lacks), features };
  });
}

function chip(name: Chip, architecture: Profile): Profile {
  return { ...architecture, name, chip: name };
}

const V5TE: readonly Feature[] = ['a32', 'swap', 'v5', 'dsp'];
const V6: readonly Feature[] = [...V5TE, 'v6', 'v6k', 'fp', 'fp64'];
const V7: readonly Feature[] = [...V6, 'thumb2', 'barriers', 'v7', 'mp', 'divide', 'vfp3', 'vfp4', 'd32', 'simd'];
const SINCE_V81M: readonly Feature[] = ['v8.1-m', 'lob', 'mve', 'mve-fp'];
const ONLY_M: readonly Feature[] = ['m', 'security', 'unprivileged', 'pmsa', ...SINCE_V81M];
const V8: readonly Feature[] = FEATURES.filter((feature) => feature !== 'swap' && !ONLY_M.includes(feature));
const V6M: readonly Feature[] = ['m', 'v5', 'v6', 'v6k', 'barriers'];
const PROTECTED_V6M: readonly Feature[] = [...V6M, 'unprivileged', 'pmsa'];
const V7M: readonly Feature[] = [...PROTECTED_V6M, 'thumb2', 'v7', 'divide'];
const V7EM: readonly Feature[] = [...V7M, 'dsp', 'fp', 'vfp3', 'vfp4'];
const V8M: readonly Feature[] = [...V7EM, 'fpv5', 'v8', 'security'];

const ARMV5TE = profile('armv5te', 5, V5TE);
const ARMV4T = profile('armv4t', 4, ['a32', 'swap']);

const FULL_PROFILES: Readonly<Record<FullCpuName, Profile>> = {
  'armv8-a': profile('armv8-a', 8, V8),
  'armv7-a': profile('armv7-a', 7, V7),
  armv6: profile('armv6', 6, V6),
  armv5te: ARMV5TE,
  armv4t: ARMV4T,
  arm7tdmi: chip('arm7tdmi', ARMV4T),
  'arm946e-s': chip('arm946e-s', ARMV5TE),
  'cortex-m0': profile('cortex-m0', 6, V6M, part(0xc20, [0])),
  'cortex-m0plus': { ...profile('cortex-m0plus', 6, PROTECTED_V6M, part(0xc60, [0, 8])), architecture: 'cortex-m0' },
  'cortex-m3': profile('cortex-m3', 7, V7M, part(0xc23, [0, 8])),
  'cortex-m4': profile('cortex-m4', 7, V7EM, part(0xc24, [0, 8], 'fp')),
  'cortex-m7': profile('cortex-m7', 7, [...V7EM, 'fpv5', 'fp64'], part(0xc27, [0, 8, 16], 'fp')),
  'cortex-m33': profile('cortex-m33', 8, V8M, part(0xd21, [0, 4, 8, 12, 16], 'dsp', 'fp', 'security')),
  'cortex-m55': profile(
    'cortex-m55',
    8,
    [...V8M, ...SINCE_V81M, 'fp64', 'fp16'],
    part(0xd22, [0, 4, 8, 12, 16], 'fp', 'security'),
  ),
};

export const PROFILES = Object.fromEntries(
  Object.values(FULL_PROFILES)
    .flatMap(builds)
    .map((each) => [each.name, each]),
) as Readonly<Record<CpuName, Profile>>;

/** Every name that a case or a campaign may give. */
export const ALL_CPU_NAMES = Object.keys(PROFILES) as readonly CpuName[];

export const DEFAULT_CPU: CpuName = 'armv8-a';

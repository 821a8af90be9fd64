import { isData } from '../corpora/case/instructions.ts';
import { encodingsMatching, encodingWords } from '../corpora/known/patterns.ts';
import { InputError } from '../corpora/text/errors.ts';
import { quote } from '../corpora/text/key-error.ts';
import { suggestion } from '../corpora/text/suggest.ts';
import { FEATURES, type Profile, withDependents } from '../emulator/profile.ts';
import { FPSCR, OUTCOMES, USER_WORDS, VPR } from '../emulator/state.ts';
import { NEEDS, type Need, OPT_IN } from '../emulator/system/m/needs.ts';
import { CONTROL, NPRIV, NS } from '../emulator/system/m/registers.ts';
import { Decoder, decoderFor, type Instruction } from '../emulator/table/decoder.ts';
import { existsIn } from '../emulator/table/encoding.ts';
import { fpscrBits, LTPSIZE, NO_TAIL } from '../emulator/vfp/fpscr.ts';
import type { Batch, Group } from './batch.ts';
import { isSpared } from './fatal-encodings.ts';
import type { States } from './states.ts';

/** What a backend may declare that it lacks: a feature, an outcome that it cannot produce, or privileged state. */
export const LACKS = [
  ...FEATURES,
  't32',
  'privileged',
  ...OPT_IN,
  'undefined',
  'svc',
  'breakpoint',
  'memory-fault',
  'alignment-fault',
  'timeout',
] as const;

/** One of those, or a pattern for the names of encodings, such as `SETEND` or `VLD?_1_*`. */
export type Lack = (typeof LACKS)[number] | (string & {});

function isKeyword(lack: string): boolean {
  return LACKS.some((keyword) => keyword === lack);
}

/** Refuses what would skip nothing. */
export function checkLacks(lacks: readonly string[]): void {
  for (const lack of lacks) {
    if (isKeyword(lack) || encodingsMatching([lack]).length > 0) continue;
    const near = suggestion(lack, [...LACKS, ...encodingWords()]);
    throw new InputError(`${quote(lack)} is not one of ${LACKS.join(', ')}, and matches no encoding${near}`);
  }
}

/** Decides which cases a backend must skip, as `unsupported`, for what it lacks. */
export class Lacks {
  private readonly lacks: ReadonlySet<string>;
  private readonly encodings: ReadonlySet<string>;
  private readonly decoders = new Map<Profile, Decoder | undefined>();
  private readonly decodersByLack = new Map<Profile, [lack: string, decoder: Decoder][]>();

  /** A backend lacks what is OPT_IN unless it `has` it. */
  constructor(declared: readonly Lack[] = [], has: readonly Need[] = []) {
    const lacks = [...declared, ...OPT_IN.filter((need) => !has.includes(need))];
    this.lacks = new Set(withDependents(lacks.includes('pmsa') ? [...lacks, 'mpu'] : lacks));
    this.encodings = new Set(encodingsMatching(lacks.filter((lack) => !isKeyword(lack))));
  }

  /** For each case of the batch, 1 if it needs something that the backend lacks. */
  skipped(batch: Batch): Uint8Array {
    const skipped = new Uint8Array(batch.count);
    const any = this.lacks.size > 0;
    for (const group of batch.groups) {
      const unable = any && this.lackedByStream(batch, group) !== undefined;
      for (let i = group.first; i < group.end; i++) {
        if (unable || isSpared(batch, i) || (any && this.lackedByCase(batch, i) !== undefined)) skipped[i] = 1;
      }
    }
    return skipped;
  }

  /** Why `skipped` has a case. */
  why(batch: Batch, index: number): string {
    const lacked = this.lackedByStream(batch, batch.referenceRuns[index].group) ?? this.lackedByCase(batch, index);
    return lacked === undefined ? 'an encoding of the case keeps killing it' : `it lacks ${lacked}`;
  }

  /** The profile's encodings of which no word can run, and which a campaign therefore need not draw. */
  missingIn(profile: Profile): string[] {
    const left = this.decoderWithout(profile)?.profile ?? profile;
    return decoderFor(profile)
      .encodings.filter((e) => this.encodings.has(e.name) || this.lacks.has(e.isa) || !existsIn(e, left))
      .map(({ name }) => name);
  }

  private lackedByStream({ profile, width }: Batch, { instructions }: Group): string | undefined {
    if (width > USER_WORDS && this.lacks.has('privileged')) return 'privileged state';
    const decoder = this.decoderWithout(profile);
    for (const instruction of instructions) {
      if (isData(instruction)) continue;
      const { encoding, context } = instruction;
      if (this.lacks.has(context.isa)) return context.isa;
      if (encoding && this.encodings.has(encoding.name)) return encoding.name;
      if (decoder && decodesOtherwise(decoder, instruction)) {
        const feature = this.featureFor(profile, (without) => decodesOtherwise(without, instruction));
        return `${feature}, which ${encoding?.name ?? 'a word'} needs`;
      }
    }
    return undefined;
  }

  private lackedByCase({ profile, initial, reference, referenceRuns }: Batch, index: number): string | undefined {
    const outcome = OUTCOMES[reference.outcome(index)];
    if (this.lacks.has(outcome)) return `the outcome ${outcome}`;
    const { needs } = referenceRuns[index];
    const need = needs === 0 ? undefined : NEEDS.find((name, bit) => needs & (1 << bit) && this.lacks.has(name));
    if (need) return need;
    const isUnprivileged = ({ words, offsets, width }: States): boolean =>
      width > USER_WORDS && ((words[offsets[index] + CONTROL] | words[offsets[index] + NS + CONTROL]) & NPRIV) !== 0;
    if (profile.kind === 'M' && this.lacks.has('unprivileged') && [initial, reference].some(isUnprivileged)) {
      return 'unprivileged';
    }
    const left = this.decoderWithout(profile)?.profile;
    if (left && profile.features.has('mve') && !left.features.has('mve')) {
      const isPredicated = ({ words, offsets }: States): boolean =>
        words[offsets[index] + VPR] !== 0 || (words[offsets[index] + FPSCR] & LTPSIZE) !== NO_TAIL;
      if (isPredicated(initial) || isPredicated(reference)) return 'mve';
    }
    const lostBits = left?.features.has('fp') ? fpscrBits(profile) & ~fpscrBits(left) : 0;
    const fpscr = initial.words[initial.offsets[index] + FPSCR] | reference.words[reference.offsets[index] + FPSCR];
    if (!(fpscr & lostBits)) return undefined;
    const feature = this.featureFor(profile, (without) => (fpscr & lostBits & ~fpscrBits(without.profile)) !== 0);
    return `${feature}, whose FPSCR bit is set`;
  }

  /** The first of the lacking features whose absence alone `matters`. */
  private featureFor(profile: Profile, matters: (without: Decoder) => boolean): string {
    const decoders =
      this.decodersByLack.get(profile) ??
      [...this.lacks].flatMap((lack): [string, Decoder][] => {
        const decoder = decoderLess(profile, new Set(withDependents([lack])));
        return decoder ? [[lack, decoder]] : [];
      });
    this.decodersByLack.set(profile, decoders);
    return decoders.find(([, decoder]) => matters(decoder))?.[0] ?? 'a feature';
  }

  private decoderWithout(profile: Profile): Decoder | undefined {
    if (!this.decoders.has(profile)) this.decoders.set(profile, decoderLess(profile, this.lacks));
    return this.decoders.get(profile);
  }
}

/** A decoder for the profile less the lacking features; nothing if it has none of them. */
function decoderLess(profile: Profile, lacks: ReadonlySet<string>): Decoder | undefined {
  const features = new Set([...profile.features].filter((feature) => !lacks.has(feature)));
  return features.size === profile.features.size ? undefined : new Decoder({ ...profile, features });
}

/** Decoding again catches what depends on a field, such as half precision or D16 to D31. */
function decodesOtherwise(decoder: Decoder, { word, context, encoding, status }: Instruction): boolean {
  const without = decoder.inspect(word, { ...context, profile: decoder.profile });
  return without.encoding !== encoding || without.status !== status;
}

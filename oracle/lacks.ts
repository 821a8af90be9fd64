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
import type { Batch, Group, ReferenceRun } from './batch.ts';
import { sparedIn } from './fatal-encodings.ts';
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

function reasonFor(lacked: string | undefined): string | undefined {
  return lacked && `it lacks ${lacked}`;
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

  /** For each case of the batch, why it must be skipped, if it must. */
  reasons(batch: Batch): (string | undefined)[] {
    const reasons = new Array<string | undefined>(batch.count).fill(undefined);
    const { referenceRuns } = batch;
    const lackedByState = this.stateTestFor(batch);
    for (const group of batch.groups) {
      const ofStream = this.lackedByStream(batch, group);
      let ofRun: string | undefined;
      for (let i = group.first; i < group.end; i++) {
        if (i === group.first || referenceRuns[i] !== referenceRuns[i - 1])
          ofRun = reasonFor(ofStream ?? this.lackedByRun(referenceRuns[i]));
        reasons[i] = ofRun ?? reasonFor(lackedByState?.(i));
      }
    }
    for (const index of sparedIn(batch)) reasons[index] ??= 'an encoding of the case keeps killing it';
    return reasons;
  }

  includes(lack: Lack): boolean {
    return this.lacks.has(lack);
  }

  /** Whether a word needs a lacking feature. Its encoding may have others that do not, as for half precision. */
  needsFeature(instruction: Instruction): boolean {
    const decoder = this.decoderWithout(instruction.context.profile);
    return decoder !== undefined && decodesOtherwise(decoder, instruction);
  }

  /** Those of a profile's features that are lacking. */
  featuresOf({ features }: Profile): string[] {
    return [...features].filter((feature) => this.lacks.has(feature));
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
    if (!decoder && this.encodings.size === 0 && !this.lacks.has('a32') && !this.lacks.has('t32')) return undefined;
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

  private lackedByRun({ outcome, needs }: ReferenceRun): string | undefined {
    if (this.lacks.has(OUTCOMES[outcome])) return `the outcome ${OUTCOMES[outcome]}`;
    return needs === 0 ? undefined : NEEDS.find((name, bit) => needs & (1 << bit) && this.lacks.has(name));
  }

  /** Gives what is lacked, if anything, by a case's first or last state. */
  private stateTestFor({
    profile,
    initial,
    reference,
    width,
  }: Batch): ((index: number) => string | undefined) | undefined {
    const left = this.decoderWithout(profile)?.profile;
    const lacksUnprivileged = profile.kind === 'M' && width > USER_WORDS && this.lacks.has('unprivileged');
    const lacksMve = left && profile.features.has('mve') && !left.features.has('mve');
    const lostBits = left?.features.has('fp') ? fpscrBits(profile) & ~fpscrBits(left) : 0;
    if (!lacksUnprivileged && !lacksMve && lostBits === 0) return undefined;
    const wordOf = ({ words, offsets }: States, index: number, word: number): number => words[offsets[index] + word];
    const either = (index: number, word: number): number =>
      wordOf(initial, index, word) | wordOf(reference, index, word);
    const hasTail = (states: States, index: number): boolean => (wordOf(states, index, FPSCR) & LTPSIZE) !== NO_TAIL;
    return (index) => {
      if (lacksUnprivileged && (either(index, CONTROL) | either(index, NS + CONTROL)) & NPRIV) return 'unprivileged';
      if (lacksMve && (either(index, VPR) !== 0 || hasTail(initial, index) || hasTail(reference, index))) return 'mve';
      const lost = lostBits && either(index, FPSCR) & lostBits;
      if (!lost) return undefined;
      const feature = this.featureFor(profile, (without) => (lost & ~fpscrBits(without.profile)) !== 0);
      return `${feature}, whose FPSCR bit is set`;
    };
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
  const itState = context.lastInITBlock ? 8 : Number(context.inITBlock);
  const without = decoder.inspect(word, decoder.context(context.isa === 't32', itState));
  return without.encoding !== encoding || without.status !== status;
}

import type { Settings } from '../../corpora/campaign/campaign.ts';
import { parseChoice } from '../../corpora/case/parse/value.ts';
import { parseRam, type Ram } from '../../corpora/case/ram.ts';
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import { suggestion } from '../../corpora/text/suggest.ts';
import { ALL_CPU_NAMES, PROFILES } from '../../emulator/profile.ts';
import { type Decoder, decoderFor, type Instruction } from '../../emulator/table/decoder.ts';
import type { Encoding, Isa } from '../../emulator/table/encoding.ts';
import { Lacks } from '../../oracle/lacks.ts';
import { privilegedWeightA } from './privileged/a.ts';
import { usesPrivilegeM } from './privileged/m.ts';
import { Random } from './random.ts';
import { type EncodingEntry, entriesOf, type Role } from './words/entries.ts';
import { isOperand } from './words/slots.ts';

/** Which instructions to generate. */
export type Selection = Partial<
  Pick<Settings, 'cpu' | 'isa' | 'only' | 'privileged' | 'ram' | 'unmodelled' | 'withoutFeatures'>
> & {
  /** The names of encodings to leave out. */
  readonly without?: readonly string[];
  /** The names of those to keep out of the streams that others lead. */
  readonly alone?: readonly string[];
  /** Whether all streams are to run under an MPU, and not only some. */
  readonly underMpu?: boolean;
};

export type { EncodingEntry };

/** More for an encoding with more forms to try, or fewer places to stand; least for one that only ever traps. */
function weightOf({ encoding, defined, mustBeLast }: EncodingEntry): number {
  if (!defined) return 1;
  if (mustBeLast) return 4;
  const formBits = encoding.slices.reduce((bits, { name, width }) => (isOperand(name) ? bits : bits + width), 0);
  return 2 + (formBits >= 2 ? 1 : 0) + (formBits >= 6 ? 1 : 0);
}

/** The same entries in an order in which any stretch is a fair mix of families. */
function shuffled(entries: readonly EncodingEntry[]): EncodingEntry[] {
  const random = new Random(entries.length);
  return entries
    .map((entry) => ({ entry, place: random.next() }))
    .sort((a, b) => a.place - b.place)
    .map(({ entry }) => entry);
}

function byRole(entries: readonly EncodingEntry[]): Record<Role, EncodingEntry[]> {
  const roles: Record<Role, EncodingEntry[]> = { integer: [], vector: [], memory: [], other: [] };
  for (const entry of entries) roles[entry.role].push(entry);
  return roles;
}

function matcher(only: string | undefined): RegExp {
  try {
    return new RegExp(only ?? '', 'i');
  } catch (error) {
    throw new InputError(`--only: ${messageOf(error)}`);
  }
}

/** The encodings that a campaign draws from and sets out to execute. */
export class EncodingSet {
  readonly decoder: Decoder;
  readonly privileged: boolean;
  /** Where its cases lie, if not in the usual map. */
  readonly ram: Ram | undefined;
  /** Whether it was narrowed by name. */
  readonly narrowed: boolean;
  /** The names of the encodings that no stream may hold. */
  readonly without: ReadonlySet<string>;
  /** Set where the target lacks features, which some words of the other encodings may need. */
  readonly lacks: Lacks | undefined;
  /** What no case is to need of a Cortex-M's system. */
  readonly unmodelled: readonly string[];
  readonly underMpu: boolean;
  /** Those that are mostly drawn alone, and are left out of `byIsa` and `byRole` while these have others. */
  readonly alone: ReadonlySet<string>;
  readonly entries: readonly EncodingEntry[];
  /** The entries, each as many times as it should be drawn. */
  readonly weighted: readonly EncodingEntry[];
  /** The entries once each, for a campaign to go through in turn. */
  readonly roundRobin: readonly EncodingEntry[];
  readonly byIsa: Readonly<Record<Isa, readonly EncodingEntry[]>>;
  readonly byRole: Readonly<Record<Isa, Readonly<Record<Role, readonly EncodingEntry[]>>>>;
  readonly byEncoding: ReadonlyMap<Encoding, EncodingEntry>;

  constructor({
    cpu = 'armv8-a',
    isa,
    only,
    privileged = false,
    ram,
    without = [],
    withoutFeatures,
    alone = [],
    unmodelled = [],
    underMpu = false,
  }: Selection) {
    this.decoder = decoderFor(PROFILES[parseChoice(cpu, ALL_CPU_NAMES, ['cpu'])]);
    this.privileged = privileged;
    this.ram = ram === undefined ? undefined : parseRam(ram);
    this.without = new Set(without);
    this.lacks = withoutFeatures && new Lacks(withoutFeatures);
    this.unmodelled = unmodelled;
    this.underMpu = underMpu;
    this.narrowed = only !== undefined;
    const available = this.decoder.encodings.filter((encoding) => encoding.isa === (isa ?? encoding.isa));
    if (available.length === 0) throw new InputError(`${cpu} has no ${isa} instruction set`);
    const pattern = matcher(only);
    const matching = available.filter(({ name }) => pattern.test(name));
    const named = matching.filter(({ name }) => !this.without.has(name));
    if (named.length === 0 && matching.length > 0) throw new InputError('the target lacks every selected encoding');
    this.entries = entriesOf(this.decoder, named, privileged);
    if (this.entries.length === 0) {
      const names = available.flatMap(({ name, mnemonic }) => [mnemonic, name]);
      const near =
        named.length > 0 ? ' that is not UNPREDICTABLE' : suggestion((only ?? '').replace(/\W/g, ''), names, 5);
      throw new InputError(`--only "${only}" matches no encoding of ${cpu}${near}`);
    }
    const share = ({ encoding }: EncodingEntry): number =>
      PROFILES[cpu].kind === 'A' ? privilegedWeightA(encoding) : Number(usesPrivilegeM(encoding));
    const special = privileged
      ? this.entries.flatMap((entry) => new Array<EncodingEntry>(share(entry)).fill(entry))
      : [];
    // They make up about a third of a privileged campaign.
    const ordinary = this.entries.flatMap((entry) => new Array<EncodingEntry>(weightOf(entry)).fill(entry));
    const repeats = special.length === 0 ? 0 : Math.round(ordinary.length / 2 / special.length);
    this.weighted = ordinary.concat(...Array.from({ length: repeats }, () => special));
    this.roundRobin = shuffled(this.entries);
    this.alone = new Set(alone.length < this.entries.length ? alone : []);
    const ofIsa = (set: Isa): EncodingEntry[] => {
      const all = this.weighted.filter(({ encoding }) => encoding.isa === set);
      const mixing = all.filter(({ encoding }) => !this.alone.has(encoding.name));
      return mixing.length > 0 ? mixing : all;
    };
    this.byIsa = { a32: ofIsa('a32'), t32: ofIsa('t32') };
    this.byRole = { a32: byRole(this.byIsa.a32), t32: byRole(this.byIsa.t32) };
    this.byEncoding = new Map(this.entries.map((entry) => [entry.encoding, entry]));
  }

  /** The names of the encodings that count towards coverage. */
  get names(): string[] {
    return this.entries.filter((entry) => this.counts(entry)).map(({ encoding }) => encoding.name);
  }

  /** Their entries, in the round robin's order. */
  get counted(): EncodingEntry[] {
    return this.roundRobin.filter((entry) => this.counts(entry));
  }

  counts({ encoding }: EncodingEntry): boolean {
    return this.privileged || !encoding.rules.privileged;
  }

  hasWordBins({ encoding }: Instruction): boolean {
    return encoding !== undefined && this.byEncoding.get(encoding)?.defined === true;
  }

  /** Whether running this instruction counts as executing its encoding: a reserved form of it does not. */
  executes({ encoding, status }: Instruction): boolean {
    return encoding !== undefined && (status === 'defined' || this.byEncoding.get(encoding)?.defined === false);
  }
}

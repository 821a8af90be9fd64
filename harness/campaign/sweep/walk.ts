import type { Settings } from '../../../corpora/campaign/campaign.ts';
import type { SweepSelection } from '../../../corpora/campaign/sweep.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { PROFILES } from '../../../emulator/profile.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import type { Random } from '../../generate/random.ts';
import { countOf, nthWord, type Region, rankOf, regionsOf, within, words } from './regions.ts';

export interface SweepWord {
  readonly region: Region;
  /** Signed, as in a stream. */
  readonly word: number;
}

/** By default. The 16-bit space is small enough to afford more than one. */
export function statesPerWord({ space }: SweepSelection): number {
  return space === 't16' ? 4 : 1;
}

function coprime(a: number, b: number): boolean {
  return b === 0 ? a === 1 : coprime(b, a % b);
}

/** Shares a sweep's words out among batches. */
export class Walk {
  /** How many words it takes, and in how many batches. */
  readonly taken: number;
  readonly batches: number;
  private readonly legs: { region: Region; first: number; count: number }[];
  /** The selected words, sampled or not. */
  private readonly size: number;
  private readonly batchWords: number;
  /** The batches that are not short of words. */
  private readonly full: number;
  /** Successive full batches lie this far apart, so that a sweep that stops early has seen all parts of the space. */
  private readonly leap: number;

  constructor(selection: SweepSelection, { cpu, isa, batchCases, statesPerStream }: Settings) {
    this.legs = regionsOf(selection, PROFILES[cpu], isa).map((region) => ({
      region,
      first: rankOf(region, region.from),
      count: countOf(region),
    }));
    this.size = this.legs.reduce((total, { count }) => total + count, 0);
    if (this.size === 0) {
      throw new InputError(
        `${cpu} has no ${isa ? `${isa} ` : ''}word in that selection of the space ${selection.space}`,
      );
    }
    this.batchWords = Math.max(1, Math.floor(batchCases / statesPerStream));
    this.taken = Math.min(this.size, selection.sample ?? this.size);
    this.batches = Math.ceil(this.taken / this.batchWords);
    this.full = Math.floor(this.taken / this.batchWords);
    this.leap = Math.round(this.full * 0.618);
    while (!coprime(this.leap, this.full)) this.leap++;
  }

  /** A batch's words. A sample cuts the selection into equal strata, and takes a random word from each. */
  stops(index: number, random: Random): SweepWord[] {
    const { taken, full } = this;
    const place = index < full ? Number((BigInt(index) * BigInt(this.leap)) % BigInt(full)) : index;
    const first = place * this.batchWords;
    const startOf = (stratum: number): number =>
      stratum === taken ? this.size : Math.floor(stratum * (this.size / taken));
    const stops: SweepWord[] = [];
    for (let stratum = first; stratum < Math.min(taken, first + this.batchWords); stratum++) {
      const start = startOf(stratum);
      stops.push(this.stopAt(start + Math.floor(((random.next() >>> 0) / 2 ** 32) * (startOf(stratum + 1) - start))));
    }
    return stops;
  }

  /** Whether any selected word fits the encoding's pattern. */
  meets({ isa, width, value, mask, conditional }: Encoding): boolean {
    const own = words(0, width === 16 ? 0xffff : conditional ? 0xefffffff : 0xffffffff, value, mask);
    return this.legs.some(({ region }) => region.isa === isa && within(region, own));
  }

  private stopAt(position: number): SweepWord {
    let rest = position;
    let leg = 0;
    for (; rest >= this.legs[leg].count; leg++) rest -= this.legs[leg].count;
    const { region, first } = this.legs[leg];
    return { region, word: nthWord(region, first + rest) | 0 };
  }
}

import { flagsOf, unseenOf } from '../../corpora/campaign/bit-coverage.ts';
import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { PROFILES } from '../../emulator/profile.ts';
import { type Decoder, decoderFor } from '../../emulator/table/decoder.ts';
import type { Encoding, Isa } from '../../emulator/table/encoding.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { CONDITION_PASSED } from '../../oracle/core/events.ts';
import { coveringOf } from '../generate/coverage/bit-pairs.ts';
import { PairSet, sizeOfPairs } from '../generate/coverage/pair-set.ts';
import { allClasses } from '../generate/coverage/unallocated.ts';
import { freeBits } from '../generate/words/entries.ts';
import { COVERAGE_RECORD_WORDS, type CoverageRecords, UNALLOCATED_PLACES } from './coverage-records.ts';

/** Takes what a campaign's batches show out of its `bitCoverage`. */
class BitCounter {
  private readonly campaign: Campaign;
  private readonly decoder: Decoder;
  /** The campaign's sets in a form that can be changed. */
  private readonly sets = new Map<Encoding, PairSet>();
  private unallocated: Uint8Array | undefined;

  constructor(campaign: Campaign) {
    this.campaign = campaign;
    this.decoder = decoderFor(PROFILES[campaign.settings.cpu]);
  }

  add(coverage: CoverageRecords): void {
    for (let at = 0; at < coverage.length; at += COVERAGE_RECORD_WORDS) {
      const [place, word] = [coverage[at], coverage[at + 1]];
      if (place < 0) this.addUnallocated(place === UNALLOCATED_PLACES.a32 ? 'a32' : 't32', word);
      else if (coverage[at + 5] !== 0 && coverage[at + 3] & CONDITION_PASSED) this.addPairs(ENCODINGS[place], word);
    }
  }

  private addPairs(encoding: Encoding, word: number): void {
    const { campaign, decoder, sets } = this;
    campaign.bitCoverage ??= { pairs: {} };
    const { pairs } = campaign.bitCoverage;
    const { name } = encoding;
    if (!pairs[name]) {
      const index = decoder.encodings.indexOf(encoding);
      if (index < 0) return;
      const { possible } = coveringOf(decoder, { encoding, index }, campaign.settings.seed);
      pairs[name] = unseenOf(sizeOfPairs(possible), possible);
    }
    if (pairs[name][1] === '') return;
    const unseen = sets.get(encoding) ?? new PairSet(freeBits(encoding), flagsOf(pairs[name]));
    sets.set(encoding, unseen);
    if (unseen.remove(word)) pairs[name] = unseenOf(pairs[name][0], unseen.flags);
  }

  private addUnallocated(isa: Isa, word: number): void {
    const { campaign } = this;
    const classes = allClasses(this.decoder);
    campaign.bitCoverage ??= { pairs: {} };
    const { bitCoverage, settings } = campaign;
    if (!bitCoverage.unallocated) {
      const drawn = Uint8Array.from(classes, (each) => Number(each.isa === (settings.isa ?? each.isa)));
      bitCoverage.unallocated = unseenOf(sizeOfPairs(drawn), drawn);
    }
    if (bitCoverage.unallocated[1] === '') return;
    this.unallocated ??= flagsOf(bitCoverage.unallocated);
    const unseen = this.unallocated;
    const at = classes.findIndex((each, i) => unseen[i] && each.isa === isa && ((word ^ each.bits) & each.mask) === 0);
    if (at < 0) return;
    unseen[at] = 0;
    bitCoverage.unallocated = unseenOf(bitCoverage.unallocated[0], unseen);
  }
}

const counters = new WeakMap<Campaign, BitCounter>();

/** What is seen cannot be taken back, so this is not for a batch that a limit has cut short. */
export function countBits(campaign: Campaign, coverage: CoverageRecords): void {
  const counter = counters.get(campaign) ?? new BitCounter(campaign);
  counters.set(campaign, counter);
  counter.add(coverage);
}

import { bitFigures } from '../../corpora/campaign/bit-coverage.ts';
import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { number } from './words.ts';

/** The summary's line on how far the bits of the words have varied, if the campaign has measured that. */
export function bitFacts({ bitCoverage }: Campaign): (readonly [label: string, text: string])[] {
  const { pairs, unallocated } = bitFigures(bitCoverage ?? { pairs: {} });
  if (pairs.total === 0) return [];
  const share = Math.floor((1000 * pairs.seen) / pairs.total) / 10;
  const classes = unallocated
    ? `, ${number(unallocated.seen)} of ${number(unallocated.total)} classes of unallocated words`
    : '';
  return [['Bits', `${share}% of those encodings' bit pairs${classes}`]];
}

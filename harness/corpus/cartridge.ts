/** Gathers stored cases for one Game Boy Advance cartridge. */
import { type Counts, count } from '../../corpora/campaign/campaign.ts';
import type { ParsedCase, PartialState } from '../../corpora/case/case.ts';
import type { CaseEntry } from '../../corpora/case/read.ts';
import { rangesOf } from '../../corpora/case/state.ts';
import { keysOf } from '../../corpora/case/state-keys.ts';
import { Batch } from '../../oracle/batch.ts';
import { intoRam } from '../../oracle/ram.ts';
import { type CartridgeCase, cartridgeCase } from '../../reports/reproducer/gba/case.ts';
import { findingCase } from '../../reports/reproducer/gba/finding.ts';
import { GBA_RAM } from '../../reports/reproducer/gba/memory.ts';
import type { Obstacle } from '../../reports/reproducer/platform.ts';
import { recordOf } from '../excuse/stored-departure.ts';
import { doubtAbout } from '../replay/vectors.ts';

/** What the case states, or else all that the core gives. */
function expectedOf(parsed: ParsedCase): PartialState | undefined {
  if (parsed.expected) return parsed.expected;
  const { reference, referenceRuns, initial, profile, width } = Batch.of([parsed]);
  if (referenceRuns[0].unspecifiedReason !== undefined) return undefined;
  const state = reference.get(0);
  return { state, keys: keysOf(profile, width), ranges: rangesOf(initial.get(0), state) };
}

function prepared({ parsed, where }: CaseEntry): CartridgeCase | Obstacle {
  if (parsed.profile.architecture !== 'armv4t') return { obstacle: `it is for ${parsed.profile.name}` };
  const moved = doubtAbout(parsed)?.reason ?? intoRam(GBA_RAM, parsed);
  if (typeof moved === 'string') return { obstacle: moved };
  const expected = expectedOf(moved);
  if (!expected) return { obstacle: 'its result is open, and it expects none' };
  const finding = recordOf(where.replace(/:\d+$/, ''));
  return finding ? findingCase(finding, moved, expected) : cartridgeCase(moved, parsed.name ?? where, expected);
}

/** The cases that a cartridge can run, and how many were left out for each reason. */
export function cartridgeCases(entries: readonly CaseEntry[]): { cases: CartridgeCase[]; leftOut: Counts } {
  const cases: CartridgeCase[] = [];
  const leftOut: Counts = {};
  for (const made of entries.map(prepared)) {
    if ('obstacle' in made) count(leftOut, made.obstacle);
    else cases.push(made);
  }
  return { cases, leftOut };
}

import type { Finding } from '../../../corpora/campaign/finding.ts';
import type { BinaryCase, PartialState } from '../../../corpora/case/case.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { parseState } from '../../../corpora/case/parse/state.ts';
import { PC } from '../../../emulator/state.ts';
import { isOfBus } from '../../view/bus.ts';
import { type FindingBrief, isWhole } from '../../view/finding.ts';
import { list } from '../../view/words.ts';
import type { Obstacle } from '../platform.ts';
import { cartridgeOf } from './cartridge.ts';
import { type CartridgeCase, cartridgeCase, OUTSIDE } from './case.ts';

const ENDING = ['pc', 'isa', 'outcome'];

/** Checks what differs in a finding against the `right` result. Its case is `given`, perhaps moved into the RAM. */
export function findingCase(finding: Finding, given: BinaryCase, right: PartialState): CartridgeCase | Obstacle {
  const { id, fields, results } = finding;
  if (isOfBus(fields)) return { obstacle: `a program cannot see its own ${list(fields)}` };
  const keys = right.keys.filter(({ name }) => fields.includes(name) || ENDING.includes(name));
  const ranges = fields.includes('memory') ? right.ranges : [];
  const others = results.map(({ state }) => parseState(state, 'result').state);
  const shift = given.stream.address - parseCase(finding.case).stream.address;
  for (const { words } of others) words[PC] += shift;
  const made = cartridgeCase(given, id, { state: right.state, keys, ranges }, others);
  if ('obstacle' in made || made.unseen.length < fields.length) return made;
  return { obstacle: `it ends in User mode, which cannot see ${list(made.unseen)}` };
}

/** The ROM of a finding of the ARM7TDMI, or why there is none. Nothing for any other CPU. */
export function findingCartridge(view: FindingBrief): Uint8Array | Obstacle | undefined {
  if (!isWhole(view) || view.parsed.profile.chip !== 'arm7tdmi') return undefined;
  const made = findingCase(view.finding, view.parsed, parseState(view.right, 'result'));
  return 'obstacle' in made ? made : cartridgeOf([made]);
}

/** What a finding's report says of that. */
export function cartridgeText(id: string, cartridge: Uint8Array | Obstacle, code: (text: string) => string): string {
  if (!('obstacle' in cartridge))
    return `${code(`findings/${id}.gba`)} is a Game Boy Advance cartridge that shows PASS or FAIL. For a console, run ${code('gbafix')} on it first.`;
  return cartridge.obstacle === OUTSIDE
    ? `${code('armdiff cartridge')} moves the case into the RAM of a Game Boy Advance, and makes a cartridge of it.`
    : `There is no cartridge: ${cartridge.obstacle}.`;
}

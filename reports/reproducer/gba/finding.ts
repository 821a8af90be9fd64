import type { Finding } from '../../../corpora/campaign/finding.ts';
import { isBusKey } from '../../../corpora/case/bus.ts';
import type { BinaryCase, StateText } from '../../../corpora/case/case.ts';
import { parseState } from '../../../corpora/case/parse/state.ts';
import { list } from '../../view/words.ts';
import type { Obstacle } from '../platform.ts';
import { type CartridgeCase, cartridgeCase } from './case.ts';

const ENDING = ['pc', 'isa', 'outcome'];

/** A finding's case, which checks what differs in it against the `right` result. */
export function findingCase(finding: Finding, given: BinaryCase, right: StateText): CartridgeCase | Obstacle {
  const fields = finding.fields.filter((field) => !isBusKey(field));
  if (fields.length === 0) return { obstacle: `a program cannot see its own ${list(finding.fields)}` };
  const stated = Object.entries(right).filter(([name]) => fields.includes(name) || ENDING.includes(name));
  const others = finding.results.map(({ state }) => parseState(state, 'result').state);
  const made = cartridgeCase(given, finding.id, parseState(Object.fromEntries(stated), 'result'), others);
  if ('obstacle' in made || made.unseen.length < fields.length) return made;
  return { obstacle: `it ends in User mode, which cannot see ${list(made.unseen)}` };
}

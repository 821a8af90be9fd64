import type { FindingView } from '../view/finding.ts';
import { agree } from '../view/judgement.ts';

/**
 * Why a reproducer must not send its reader to QEMU, if so. It may where QEMU has the expected result, and where QEMU's
 * own fault is the finding.
 */
export function whyQemuIsNoWitness({ finding, right, suspects }: FindingView): string | undefined {
  const { results, excused = [], chip, open, unpredictable, qemuDeparts, fields } = finding;
  const own = results.find(({ product, state }) => product === 'qemu' && state.outcome !== 'unsupported');
  if (own && (agree(own.state, right, fields) || suspects[0]?.name === own.name)) return undefined;
  if (chip) return `the result rests on the ${finding.case.cpu}'s own behaviour`;
  if (open || unpredictable) return 'the architecture leaves the result open';
  if (qemuDeparts || excused.length > 0) return 'it has a known fault of its own here';
  return own && 'it does not give the expected result either';
}

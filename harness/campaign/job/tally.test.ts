import test from 'ava';
import { emptyTotals } from '../../../corpora/campaign/campaign.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';

import { Batch } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { Lacks } from '../../../oracle/lacks.ts';
import { States } from '../../../oracle/states.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { tally } from './tally.ts';

const lacks = new Lacks(['aes', 'fp16', 'memory-fault']);

async function run(batch) {
  const states = new States(batch.width);
  for (const reason of lacks.reasons(batch)) states.addUnsupported(reason);
  return states;
}

test('a skipped case counts for the feature that is lacking, and for the instruction that needs it or faults', async (t) => {
  const [mov, ldr, vaddHalf, vmulHalf] = ['e3a00000', 'e5901000', 'ee300920', 'ee200920'];
  const cases = [{ code: [mov, vaddHalf] }, { code: [vmulHalf, mov] }, { code: [mov, ldr, mov] }];
  const batch = Batch.of(
    [...cases, { code: [mov], initial: { fpscr: '0x80000' } }].map((each) => parseCase({ isa: 'a32', ...each })),
  );
  const backendSet = new BackendSet({ name: 'mine', product: 'mine', version: '1', run }, new CoreBackend());
  const totals = emptyTotals();
  tally(await backendSet.run(batch), new EncodingSet({}), totals);
  t.deepEqual(totals.skippedEncodings, {
    'mine: it lacks fp16': { VADD_f_A2: 1, VMUL_f_A2: 1 },
    'mine: it lacks the outcome memory-fault': { LDR_i_A1: 1 },
    'mine: it lacks fp16, whose FPSCR bit is set': { MOV_i_A1: 1 },
  });
});

/** An oracle that models many CPUs may run an instruction on one that lacks it. Campaigns meet such words only by chance. */

import test from 'ava';
import { CPU_NAMES, PROFILES } from '../../emulator/profile.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { Triage } from '../diagnose/triage.ts';
import { addCases, emptyBatch } from '../generate/batches.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import { Random } from '../generate/random.ts';
import { loadKnown } from './load.ts';

const backendSet = await BackendSet.open(['core', 'qemu', 'unicorn']);
test.after.always(() => backendSet.close());

/** A case for a word or two of each encoding that only other CPUs have. */
function lackedBy(cpu) {
  const encodingSet = new EncodingSet({ cpu, only: '^MOV_i_T1' });
  const { decoder } = encodingSet;
  const random = new Random(1);
  const batch = emptyBatch(encodingSet, 2000);
  for (const encoding of ENCODINGS) {
    const { isa, width, value, mask, shouldValue, shouldMask, conditional } = encoding;
    // With Thumb-2, half of a call starts a wide instruction.
    const isHalf = width === 16 && value >= 0xe800;
    if (isHalf || decoder.encodings.includes(encoding) || (isa === 'a32' && PROFILES[cpu].kind === 'M')) continue;
    for (const fields of [0x1002, random.next()]) {
      const word = value | shouldValue | (fields & ~(mask | shouldMask) & (-1 >>> (32 - width)));
      const instruction = decoder.decode(
        conditional ? (word & 0x0fffffff) | 0xe0000000 : word,
        decoder.context(isa === 't32'),
      );
      if (instruction.status === 'undefined') addCases(random, encodingSet, batch, [instruction], 1);
    }
  }
  return batch;
}

for (const cpu of CPU_NAMES.filter((name) => !PROFILES[name].chip)) {
  test.serial(`${cpu}: the oracles refuse other CPUs' instructions, or are known not to`, async (t) => {
    const comparison = await backendSet.run(lackedBy(cpu));
    const compared = comparison.batch.referenceRuns.flatMap((_, i) => (comparison.skipReason(i) ? [] : i));
    t.true(compared.length >= 10);
    const differing = compared.filter((i) => comparison.fields(i).length > 0);
    const { findings } = await new Triage(backendSet, loadKnown()).examine(comparison, differing);
    t.deepEqual(
      findings.filter(({ known }) => !known).map(({ id, case: { code } }) => `${id} ${code}`),
      [],
    );
  });
}

import test from 'ava';
import { readCases } from '../../corpora/case/read.ts';
import { cortexMBehaviourFiles } from '../../corpora/regression/shipped.ts';

import { BackendSet } from '../../harness/compare/backend-set.ts';
import { agreement } from '../../harness/testing/findings.ts';
import { build } from '../../harness/testing/reproducers.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { scratch } from '../testing/findings.ts';

const qemu = await openBackend('qemu');
test.after.always(() => qemu.close());
const backendSet = new BackendSet(new CoreBackend(), qemu);
const cases = [...readCases(cortexMBehaviourFiles())];
const findingOf = async (parsed) => agreement(backendSet, await backendSet.run(Batch.of([parsed])), 0);

for (const parsed of cases) {
  test.serial(`a reproducer sees all of the state where ${parsed.name}`, async (t) => {
    t.like(await (await build(await findingOf(parsed), scratch(t))).onQemu(), { exitCode: 0, all: 'PASS' });
  });
}

test.serial('a reproducer fails where a Non-secure handler sees another value than it should', async (t) => {
  const finding = await findingOf(cases.find(({ name }) => name.includes('finds no Secure register')));
  const expected = { ...finding.case.expected, r2: '0x00000001', icsr_ns: '0x10000000' };
  const results = finding.results.map((result) => ({ ...result, state: expected }));
  const wrong = { ...finding, case: { ...finding.case, expected }, results, known: true, reference: expected };
  const { exitCode, all } = await (await build(wrong, scratch(t))).onQemu();
  t.is(exitCode, 1);
  t.regex(all, /^r2 is 0x00000000, expected 0x00000001\nicsr_ns is 0x00000000/);
});

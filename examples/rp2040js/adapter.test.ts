import test from 'ava';
import { packageFile } from '../../corpora/package.ts';
import { behaviourFile } from '../../corpora/regression/shipped.ts';
import { replay } from '../../harness/replay/replay.ts';
import { fuzz } from '../../harness/testing/planted.ts';
import { openBackend } from '../../oracle/open.ts';

// MRS has two faults: IAPSR and EAPSR are not implemented and read as zero, and XPSR reads with the T bit set.
const MRS = ['MRS_xpsr_T1-register', 'MRS_xpsr_T1-register-2'];
const STILL_THERE = ['BLX_r_T1-control', ...MRS, 'MSR_xpsr_T1-flags', 'STM_T1-register'];
const SINCE_FIXED = ['ADC', 'ASR', 'LSL', 'LSR', 'ROR', 'SBC'].map((mnemonic) => `${mnemonic}_r_T1-flags`);

for (const [release, cases, faults] of [
  ['1.3.3', 30_000, [...STILL_THERE, ...SINCE_FIXED]],
  ['latest', 15_000, STILL_THERE],
]) {
  test(`fuzzing finds each fault of rp2040js ${release} once`, async (t) => {
    const adapter = packageFile(`examples/rp2040js/${release}.js`);
    const backends = [await openBackend(`module:${adapter}`), await openBackend('qemu')];
    t.teardown(() => Promise.all(backends.map((backend) => backend.close())));
    const { findings } = await fuzz(backends, { cpu: 'cortex-m0', statesPerStream: 2 }, cases);
    t.deepEqual(findings.map(({ id }) => id).sort(), faults.toSorted());
    const ofMrs = findings.filter(({ id }) => MRS.includes(id)).map(({ diagnosis }) => diagnosis?.change);
    t.deepEqual(ofMrs.sort(), ['Rd-bit-24-set', 'Rd-zero']);
    for (const finding of findings) t.is(finding.case.code.length, 1, finding.id);
  });
}

test('rp2040js runs the interrupt cases, and goes wrong only in what the manual lists', async (t) => {
  const target = await openBackend(`module:${packageFile('examples/rp2040js/latest.js')}`);
  t.teardown(() => target.close());
  const paths = [behaviourFile('cortex-m0', true)];
  const { passed, failures } = await replay({ target, paths });
  // An external interrupt stays pending once it is taken. The other five of the Cortex-M0's cases pass.
  t.deepEqual([passed, failures.map(({ name }) => name)], [5, ['an interrupt preempts a handler of lower priority']]);
});

import test from 'ava';
import { PC, SVC, UNDEFINED, UNSUPPORTED } from '../../../emulator/state.ts';
import { constraintOf } from '../../../emulator/table/constraints.ts';
import { Batch } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { openQemu } from '../../../oracle/qemu/backend.ts';
import { traceFlow } from '../../../oracle/runner/guard.ts';
import { entryOf, imageOf } from '../../../oracle/runner/image.ts';
import { faultyCore } from '../../../oracle/testing/faulty-core.ts';
import { findingMarkdown } from '../../../reports/entry.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { Random } from '../../generate/random.ts';
import { fuzz, sweep } from '../../testing/planted.ts';
import { recheck } from '../baseline.ts';
import { casesFor } from './open-cases.ts';
import { drawUnpredictable } from './words.ts';

const qemu = await openQemu();
test.after.always(() => qemu.close());

const core = new CoreBackend();
const encodingSet = new EncodingSet({});
const ids = (run) => run.findings.filter(({ known }) => !known).map(({ id }) => id);

/** Sweeps one word with `fault` in place of its encoding's operation. */
function hear(name, word, fault, more = {}) {
  const selection = { space: name.includes('_A') ? 'a32' : 't32', range: [word, word], inIt: name.includes('_T') };
  return sweep(
    [faultyCore({ [name]: fault }), core],
    { sweep: selection, only: name, unpredictable: true, ...more },
    [],
  );
}

const then = (extra) => (cpu, right) => {
  right(cpu);
  extra(cpu);
};
const spoil = (register) => then(({ r }) => (r[register] ^= 0x55));
const spoilMemory = (offset) => (cpu, right) => {
  const base = cpu.r[1];
  right(cpu);
  cpu.write8(base + offset, ~cpu.read8(base + offset));
};

const SMULL = 0xe0c00291; // smull r0, r0, r1, r2

// biome-ignore format: a table
const WORDS = [
  // encoding, word, a permitted fault and its name, a forbidden one
  ['SMULL_A1',   SMULL,      spoil(0),                      'destination UNKNOWN',  spoil(1)],
  ['SMULL_A1',   SMULL,      () => {},                      'NOP',                  then((cpu) => (cpu.c ^= 1))],
  ['SMULL_A1',   SMULL,      (cpu) => cpu.raise(UNDEFINED), 'undefined',            (cpu) => cpu.raise(SVC)],
  ['VPMAX_f_T1', 0xff110f02, () => {},                      'NOP',                  then(({ s }) => (s[0] ^= 1))],
  ['BFI_A1',     0xe7c10411, spoil(0),                      'destination UNKNOWN',  spoil(1)],
  ['MUL_A1',     0xe0003291, spoil(0),                      'destination UNKNOWN',  spoil(3)],
  ['LDR_i_A1',   0xe4911004, spoil(1),                      'destination UNKNOWN',  spoil(2)],
  ['STR_i_A1',   0xe4811004, spoilMemory(0),                'stored value UNKNOWN', spoilMemory(4)],
  ['LDRD_i_T1',  0xe9d10000, spoil(0),                      'destination UNKNOWN',  spoil(1)],
  ['LDM_A1',     0xe8910000, spoil(7),                      'loads UNKNOWN',        spoilMemory(0)],
  ['STREX_A1',   0xe1811f92, spoilMemory(0),                'stores UNKNOWN',       spoil(2)],
];

for (const [name, word, permitted, behaviour, forbidden] of WORDS) {
  test(`${name} may be "${behaviour}", but not anything`, async (t) => {
    const good = await hear(name, word, permitted);
    t.deepEqual(ids(good), []);
    t.deepEqual(good.totals.swept, { constrained: 1 });
    t.true(`core: ${behaviour}` in good.totals.behaviours[name]);
    const { findings } = await hear(name, word, forbidden);
    t.is(findings.length, 1);
    t.regex(findings[0].id, new RegExp(`^${name}-\\w+-unpredictable$`));
    t.true(findings[0].confirmed);
  });
}

test('what is not constrained is only listed', async (t) => {
  const older = await hear('SMULL_A1', SMULL, spoil(1), { cpu: 'armv7-a' });
  const withPc = await hear('SMULL_A1', SMULL + PC - 1, spoil(1));
  for (const { findings, totals } of [older, withPc]) {
    t.deepEqual(findings, []);
    t.deepEqual(totals.swept, { unpredictable: 1 });
    t.is(totals.behaviours.SMULL_A1['core: something else'], 1);
  }
  const { decoder } = encodingSet;
  const constraint = (word) => constraintOf(decoder, decoder.decode(word, decoder.context(false)));
  t.truthy(constraint(0x0e000910)); // vmoveq.f16 s0, r0
  t.falsy(constraint(0x0e00f910)); // the same from the PC
  t.falsy(constraint(0xe00f3291)); // wrong should-be bits, and into the PC
});

test("fuzz finds an oracle's forbidden behaviour, says whose it is, and sees it fixed", async (t) => {
  const oracle = faultyCore({
    SMULL_A1: (cpu, right, f) => (f.RdHi === f.RdLo ? spoil(f.Rm)(cpu, right) : right(cpu)),
  });
  Object.assign(oracle, { name: 'planted' });
  const settings = { only: '^SMULL_A1' };
  t.deepEqual(ids(await fuzz([qemu, oracle], settings, 1000)), []);
  const run = await fuzz([qemu, oracle], { ...settings, unpredictable: true }, 1000);
  const [finding] = run.findings;
  t.deepEqual(ids(run), ['SMULL_A1-register-unpredictable']);
  t.is(finding.case.code.length, 1);
  t.deepEqual(finding.unpredictable.breakers, ['planted']);
  t.regex(await findingMarkdown(finding, run, 'case.json'), /CONSTRAINED UNPREDICTABLE/);
  t.is((await recheck(new BackendSet(qemu, oracle), [], [finding])).findings.length, 1);
  t.is((await recheck(new BackendSet(qemu, core), [], [finding])).fixed.length, 1);
});

test('QEMU keeps to the constraints', async (t) => {
  const run = await fuzz([core, qemu], { unpredictable: true }, 4096);
  t.deepEqual(ids(run), []);
  t.true(Object.keys(run.totals.behaviours).length > 200);
});

for (const cpu of ['armv8-a', 'armv5te']) {
  test(`the guard foresees every UNPREDICTABLE write to the PC that QEMU makes on ${cpu}`, async (t) => {
    const random = new Random(7);
    const own = new EncodingSet({ cpu });
    const cases = casesFor(random, own, drawUnpredictable(random, own, 2500));
    // Those that the guard already takes for branches prove nothing, and some hang QEMU.
    const straight = cases.filter(({ stream, profile }) => {
      const image = imageOf(stream, profile);
      const flow = image && traceFlow(image, entryOf(stream), profile, stream.address + image.size);
      return flow && !flow.indirect && flow.targets.length === 0;
    });
    const results = await qemu.run(Batch.of(straight, 200));
    const strays = straight.filter(({ stream, profile }, i) => {
      const offset = (results.get(i).words[PC] - stream.address) >>> 0;
      return results.outcome(i) !== UNSUPPORTED && offset > imageOf(stream, profile).size;
    });
    t.true(straight.length > 1000);
    t.deepEqual(
      strays.map(({ stream }) => stream.words.map((word) => (word >>> 0).toString(16))),
      [],
    );
  });
}

const named = (name, faults) => Object.assign(faultyCore(faults), { name, product: name });
const TRUST = { cpu: 'armv4t', only: '^(MUL_A1|LDRH_i_T1|LDR_i_A1)$', trustOracle: true };
/** An emulator that differs from the core only where Armv4T allows it to: by word, by value and in an UNKNOWN bit. */
const OTHER = {
  LDR_i_A1: (cpu, right, f) => (f.Rt === f.Rn && (f.W || !f.P) ? spoil(f.Rt)(cpu, right) : right(cpu)),
  LDRH_i_T1: (cpu, right, f) => (cpu.r[f.Rn] & 1 ? spoil(f.Rt)(cpu, right) : right(cpu)),
  MUL_A1: (cpu, right, f) => (f.S ? then(() => (cpu.c = 1))(cpu, right) : right(cpu)),
};

test('with --trust-oracle, any difference on an open case is a finding, which expects what the oracle did', async (t) => {
  const backends = [named('mine', {}), named('trusted', OTHER)];
  t.deepEqual(ids(await fuzz(backends, { ...TRUST, trustOracle: undefined }, 4000, [])), []);
  const run = await fuzz(backends, TRUST, 4000, []);
  for (const id of ['LDRH_i_T1-register-open', 'LDR_i_A1-register-open', 'MUL_A1-flags-open']) {
    const finding = run.findings.find((found) => found.id === id);
    t.like(finding, { open: true, confirmed: true }, id);
    t.deepEqual(finding.case.expected, finding.results[1].state);
    t.regex(await findingMarkdown(finding, run, 'case.json'), /leaves this result open.*trusted is trusted/s);
  }
  t.true(run.findings.every(({ open }) => open));

  const still = await recheck(new BackendSet(...backends), [], run.findings);
  t.deepEqual([still.findings.length, still.fixed], [run.findings.length, []]);
  const mended = await recheck(new BackendSet(named('mine', OTHER), backends[1]), [], run.findings);
  t.deepEqual([mended.findings, mended.fixed.length], [[], run.findings.length]);
});

test('with --trust-oracle, two emulators that agree with each other need not agree with the core', async (t) => {
  const run = await fuzz([named('mine', OTHER), named('trusted', OTHER)], TRUST, 2000, []);
  t.deepEqual(ids(run), []);
  t.true(run.totals.cases > 1900);
});

import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { concerns } from '../../corpora/known/known.ts';
import { VECTORS } from '../../emulator/state.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { classify } from '../excuse/divergence.ts';
import { loadKnown } from '../excuse/load.ts';
import { checkWitness, staleNotes } from '../excuse/notes.ts';
import { fuzz } from '../testing/planted.ts';
import { Triage } from './triage.ts';

const qemu = await openBackend('qemu');
test.after.always(() => qemu.close());

const FAULTS = {
  // A wrong carry.
  ADC_r_A1: (cpu, right, f) => {
    right(cpu);
    if (f.S) cpu.c ^= 1;
  },
  // A wrong V in one corner.
  SUB_r_T1: (cpu, right, f) => {
    const corner = cpu.r[f.Rm] === -0x80000000;
    const before = cpu.v;
    right(cpu);
    if (corner) cpu.v = before;
  },
  // A wrong stored byte.
  STRH_i_T1: (cpu, right, f) => {
    right(cpu);
    const address = cpu.r[f.Rn] + f.imm5 * 2 + 1;
    if (cpu.exception === 0) cpu.write8(address, cpu.read8(address) & 0x7f);
  },
  // A wrong write-back.
  LDRB_i_A1: (cpu, right, f) => {
    right(cpu);
    if (cpu.exception === 0 && f.P === 0) cpu.r[f.Rn] += 1;
  },
  VADDW_A1: (cpu, right, f) => {
    right(cpu);
    cpu.r[VECTORS + 2 * (f.D * 16 + f.Vd) + 3] &= 0x7fffffff;
  },
  VDIV_T1: (cpu, right) => {
    const before = cpu.fpscr;
    right(cpu);
    cpu.fpscr &= before | ~2;
  },
};

const news = (run) => run.findings.filter((finding) => !finding.known);

test('an unaimed campaign finds each planted fault once, as one instruction', async (t) => {
  const run = await fuzz([faultyCore(FAULTS), qemu], {}, 300_000);
  t.deepEqual(
    news(run).map(({ id }) => id),
    ['ADC_r_A1-flags', 'LDRB_i_A1-register', 'STRH_i_T1-memory', 'SUB_r_T1-flags', 'VADDW_A1-vector', 'VDIV_T1-fpscr'],
    JSON.stringify(news(run).map(({ trigger }) => trigger?.text)),
  );
  for (const finding of news(run)) {
    t.is(finding.case.code.length, 1, finding.id);
    t.true(finding.confirmed);
    t.true(Object.keys(finding.case.initial).length <= 4, JSON.stringify(finding.case.initial));
    t.deepEqual(finding.case.expected, finding.results[1].state);
  }
  const corner = run.findings.find(({ encoding }) => encoding === 'SUB_r_T1');
  t.deepEqual(corner.fields, ['apsr']);
  t.true(Object.values(corner.case.initial).includes('0x80000000'));
});

const detectors = [
  ['the PC', 'B_A1', '^B_A1', (cpu) => (cpu.nextPc += 4), 'B_A1-control'],
  ['the instruction set', 'BX_A1', '^BX_A1', (cpu) => (cpu.thumb = false), 'BX_A1-control'],
  ['the outcome', 'BKPT_T1', '^BKPT_T1', (cpu) => (cpu.exception = 1), 'BKPT_T1-outcome'],
  ['Q', 'QADD_A1', '^QADD_A1', (cpu) => (cpu.q = 0), 'QADD_A1-flags'],
  ['GE', 'UADD8_T1', '^UADD8_T1', (cpu) => (cpu.ge &= 7), 'UADD8_T1-flags'],
  ['endianness', 'SETEND_A1', '^SETEND_A1', (cpu) => (cpu.bigEndian = false), 'SETEND_A1-control'],
  ['a stray store', 'CLZ_A1', '^CLZ_A1', (cpu) => cpu.write8(0x20020ff3, 1), 'CLZ_A1-memory'],
  ['a register that is not named', 'CLZ_A1', '^CLZ_A1', (cpu) => (cpu.s[63] ^= 1), 'CLZ_A1-vector'],
];
for (const [what, name, only, spoil, id] of detectors) {
  test(`a fault in ${what} is found`, async (t) => {
    const target = faultyCore({
      [name]: (cpu, right) => {
        right(cpu);
        spoil(cpu);
      },
    });
    const found = news(await fuzz([target, qemu], { only }, 2000));
    t.deepEqual(
      found.map((finding) => [finding.id, finding.case.code.length]),
      [[id, 1]],
    );
  });
}

async function findingsOf(target, given) {
  const backendSet = new BackendSet(target, qemu);
  const comparison = await backendSet.run(Batch.of([parseCase({ format: 1, ...given })]));
  return (await new Triage(backendSet, loadKnown()).examine(comparison, [0])).findings;
}

test('a fault that needs an IT block keeps its IT and nothing else', async (t) => {
  const target = faultyCore({
    SUB_r_T1: (cpu, right, f) => {
      right(cpu);
      cpu.z = +(cpu.r[f.Rd] === 0);
    },
  });
  const code = ['2300', '2400', 'bf04', '1a88', '2501'];
  const [finding] = await findingsOf(target, { isa: 't32', code, initial: { r1: '0x5' } });
  t.deepEqual(finding.case.code, ['bf08', '1a88']);
  t.is(finding.guilty, 1);
});

test('a faulty IT is blamed, not the instructions in its block', async (t) => {
  const target = faultyCore({
    IT_T1: (cpu, right) => {
      right(cpu);
      cpu.itState ^= 0x10;
    },
  });
  const findings = await findingsOf(target, { isa: 't32', code: ['bf14', '2001', '2102'], initial: {} });
  t.deepEqual(
    findings.map(({ encoding }) => encoding),
    ['IT_T1'],
  );
});

test('a fault in hidden state keeps the instructions that it needs', async (t) => {
  const code = ['e3a05001', 'e1910f9f', 'e3a06001', 'f57ff01f', 'e1812f93', 'e3a07001'];
  const given = { isa: 'a32', code, initial: { r1: '0x20020000', r3: '0x5' } };
  const [finding] = await findingsOf(faultyCore({ CLREX_A1: () => {} }), given);
  t.deepEqual(finding.case.code, ['e1910f9f', 'f57ff01f', 'e1812f93']);
});

test('a branch to itself is blamed for the turn that differs', async (t) => {
  // ldm r1, {r1, pc} loads its own address, and an unaligned base for its second turn.
  const memory = { '0x20020000': '0100000000000020' };
  const given = { cpu: 'armv5te', isa: 'a32', code: ['e8918002'], initial: { r1: '0x20020000', memory } };
  t.deepEqual(
    (await findingsOf(new CoreBackend(), given)).map(({ id }) => id),
    ['known-qemu-early-alignment-fault'],
  );
});

test('and so is one whose first turn only shows in its second', async (t) => {
  // rfeib r6! returns to itself with IT bits in A32, which QEMU keeps.
  const memory = { '0x20020004': '00000020110800000000000030040000' };
  const given = { isa: 'a32', code: ['f9b60a00'], initial: { mode: 'irq', r6: '0x20020000', memory } };
  t.deepEqual(
    (await findingsOf(new CoreBackend(), given)).map(({ id }) => id),
    ['known-qemu-return-keeps-reserved-it'],
  );
});

test('nothing after the instruction at which a backend stopped is blamed', async (t) => {
  // The first half of a BL, then a literal load, in the last word of a page.
  const given = parseCase({ cpu: 'armv6', isa: 't32', code: ['f000', '4800'], initial: { pc: '0x2001fffc' } });
  const comparison = await new BackendSet(new CoreBackend(), qemu).run(Batch.of([given]));
  t.like(classify(comparison, 0, loadKnown()), { id: 'known-qemu-lone-bl-prefix', guilty: 0 });
});

test('an instruction that a runner refuses by itself is restarted elsewhere', async (t) => {
  // After a trap, the LDM reads as a write to CP14. The literal load and the POP are innocent.
  const initial = { mode: 'svc', r6: '0x20020041', sp: '0x20020400', memory: { '0x20020400': '07000020' } };
  const given = { cpu: 'armv5te', isa: 't32', code: ['4a00', '1db0', 'bd00', 'ce05'], initial };
  t.deepEqual(
    (await findingsOf(new CoreBackend(), given)).map(({ id }) => id),
    ['known-qemu-early-abort-mask', 'known-qemu-early-alignment-fault'],
  );
});

test('and in another page, if it is refused for where it branches', async (t) => {
  // rfeia r3 returns into an IT block, past two instructions, with the IL bit that QEMU keeps.
  const initial = { mode: 'fiq', r3: '0x20020000', memory: { '0x20020000': '0800002030001004' } };
  const given = { cpu: 'armv7-a', isa: 't32', code: ['e993 c000', '2001', '2101', '2201', '2301', '2401'], initial };
  t.deepEqual(
    (await findingsOf(new CoreBackend(), given)).map(({ id }) => id),
    ['known-qemu-early-il'],
  );
});

test("a known divergence goes by the state before its instruction, not by the case's first", async (t) => {
  // adds r1, #1; ldm r1!, {r0}
  const given = parseCase({ cpu: 'armv5te', isa: 't32', code: ['3101', 'c901'], initial: { r1: '0x20020000' } });
  const comparison = await new BackendSet(new CoreBackend(), qemu).run(Batch.of([given]));
  t.is(classify(comparison, 0, loadKnown()).id, 'known-qemu-early-alignment-fault');
});

test('a divergence that does not come back is reported as such', async (t) => {
  let first = true;
  const target = faultyCore({
    MOV_i_A1: (cpu, right) => {
      if (!first) right(cpu);
      first = false;
    },
  });
  const [finding] = await findingsOf(target, { isa: 'a32', code: ['e3a00001'], initial: {} });
  t.like(finding, { id: 'UNREPEATABLE-register', confirmed: false, known: false });
});

test('a known divergence that keeps state is known at the end of a stream too', async (t) => {
  // The FPA compares a register only while it holds a number: after the first case, but not after the third.
  const streams = [['ed900100'], ['e3a01001', 'ee90f110'], ['ed908200']];
  const cases = streams.map((code) => parseCase({ isa: 'a32', code, initial: { r0: '0x20020000' } }));
  const own = await openBackend('qemu');
  t.teardown(() => own.close());
  const backendSet = new BackendSet(new CoreBackend(), own);
  const comparison = await backendSet.run(Batch.of(cases));
  const blamed = async (known) => Object.keys((await new Triage(backendSet, known).examine(comparison, [1])).hits);
  t.deepEqual(await blamed(loadKnown()), ['known-qemu-fpa-emulation']);
  t.deepEqual(await blamed([]), ['UNREPEATABLE-outcome']);
});

test('a load is not blamed for what follows it because the stream reads its own code', async (t) => {
  const [open, swap, close, other] = ['e1910f9f', 'f1010200', 'e1812f93', 'e3a07001'];
  // ldr r4, [pc, #-8] reads itself, and ldr r4, [pc, #12] a word near the end.
  for (const code of [
    [open, 'e51f4008', swap, close],
    ['e51f4008', open, swap, close, other],
    ['e59f400c', open, swap, close, other, other, other],
    [open, 'e59f400c', swap, close, other, other, other, other],
  ]) {
    const given = { isa: 'a32', code, initial: { r1: '0x20020000', memory: { '0x20020000': '04' } } };
    t.deepEqual(
      (await findingsOf(new CoreBackend(), given)).map(({ id }) => id),
      ['known-qemu-exclusive-across-endianness'],
      code.join(' '),
    );
  }
});

test("each of QEMU's known divergences has a witness that shows it", async (t) => {
  const known = loadKnown().filter((entry) => concerns(entry, 'qemu', false, qemu.version));
  t.true(known.length > 0);
  for (const divergence of known) t.is(await checkWitness(qemu, divergence), 'holds', divergence.id);
});

test('a known divergence is named, and is flagged as stale once its witness agrees', async (t) => {
  const swap = loadKnown().find(({ id }) => id === 'qemu-swp');
  const [finding] = await findingsOf(new CoreBackend(), swap.witness);
  t.like(finding, { id: 'known-qemu-swp', known: true });
  const mended = { ...swap, witness: { format: 1, isa: 'a32', code: ['e3a00001'], initial: {} } };
  t.regex((await staleNotes([qemu], [mended])).join(), /qemu-swp is stale/);
});

test("what comes from qemu-arm's Linux is not stale on a bare machine", async (t) => {
  const fpa = loadKnown().filter(({ id }) => id === 'qemu-fpa-emulation');
  const without = (bareMetal) => Object.assign(new CoreBackend(), { product: 'qemu', bareMetal });
  t.is((await staleNotes([without(false)], fpa)).length, 1);
  t.deepEqual(await staleNotes([without(true)], fpa), []);
});

test("a known divergence of the oracle does not hide the target's own fault", async (t) => {
  const swap = loadKnown().find(({ id }) => id === 'qemu-swp');
  const core = new CoreBackend([]);
  const target = {
    ...core,
    run: async (batch) => {
      const states = await core.run(batch);
      for (const offset of states.offsets) states.words[offset + 9] ^= 1;
      return states;
    },
  };
  t.false((await findingsOf(target, swap.witness))[0].known);
});

test("an oracle's new fault behind one that is known is found in every batch", async (t) => {
  const wrong = (cpu, right, f) => {
    right(cpu);
    cpu.r[f.Rd] ^= 1;
  };
  const oracle = faultyCore({ CLZ_A1: wrong, REV_A1: wrong });
  const known = [{ id: 'clz', backend: oracle.product, versions: [], rule: 'None.', when: { encodings: ['CLZ_A1'] } }];
  const backendSet = new BackendSet(new CoreBackend(), oracle);
  const given = parseCase({ isa: 'a32', code: ['e16f0f11', 'e6bf2f33'] }); // clz r0, r1; rev r2, r3
  const hitsIn = async (batch, seen) => {
    const comparison = await backendSet.run(Batch.of([given]));
    return Object.keys(
      (await new Triage(backendSet, known).examine(comparison, [0], new Set(seen), batch)).hits,
    ).sort();
  };
  t.deepEqual(await hitsIn(1, ['known-clz']), ['REV_A1-register', 'known-clz']);
  t.deepEqual(await hitsIn(1, []), ['REV_A1-register', 'known-clz']);
});

import test from 'ava';
import fc from 'fast-check';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { ALIGNMENT_FAULT, MEMORY_FAULT, TIMEOUT } from '../../emulator/state.ts';
import { Batch } from '../../oracle/batch.ts';
import { arbitraryCase, arbitraryStream } from './arbitraries.ts';
import { drawBatch } from './batches.ts';
import { EncodingSet } from './encoding-set.ts';
import { Random } from './random.ts';

const share = (items, holds) => items.filter(holds).length / items.length;

test('generated cases are valid, end, and have a result that the architecture fixes', (t) => {
  for (const generated of fc.sample(arbitraryCase(), { seed: 1, numRuns: 500 })) {
    const batch = Batch.of([parseCase(generated)], 100_000);
    t.is(batch.referenceRuns[0].unspecifiedReason, undefined);
    t.not(batch.reference.outcome(0), TIMEOUT);
  }
});

test("a user's failing property shrinks to one instruction and a bare state", (t) => {
  const leavesQ = (generated) => {
    const batch = Batch.of([parseCase(generated)]);
    return (batch.reference.words[16] & ~batch.initial.words[16] & (1 << 27)) === 0;
  };
  const arbitrary = arbitraryCase({ isa: 'a32', only: '^(QADD_|ADD_|EOR_)' });
  const [{ code, initial }] = fc.check(fc.property(arbitrary, leavesQ), { seed: 2, numRuns: 500 }).counterexample;
  t.is(code.length, 1);
  t.regex(code[0], /^e10..05.$/);
  t.true(Object.keys(initial).length <= 2);
});

test('cases come in the shapes, with the privilege and in the RAM that are asked for', (t) => {
  const sample = (options, numRuns = 60) => fc.sample(arbitraryCase(options), { seed: 1, numRuns });
  const steps = (generated) => Batch.of([parseCase(generated)]).referenceRuns[0].steps;
  t.true(sample({ shapes: ['loop'] }).every((generated) => steps(generated) > generated.code.length));
  t.true(sample({ cpu: 'cortex-m0' }, 200).some(({ code }) => code.some((word) => word.startsWith('data:'))));
  t.true(sample({ shapes: ['changing'] }).every(({ writable }) => writable));
  t.true(
    sample({ cpu: 'arm7tdmi', privileged: true }).some(({ initial }) => (Number(initial.cpsr ?? 0) & 31) === 0x12),
  );
  t.true(sample({ cpu: 'armv4t', ram: '0x02000000:8K' }).every((one) => parseCase(one).stream.address >> 16 === 0x200));
  t.throws(() => arbitraryCase({ cpu: 'armv4t', shapes: ['vmov'] }), { message: /no such stream/ });
  t.throws(() => arbitraryCase({ cpu: 'armv9' }), { name: 'InputError' });
});

test("fast-check's bias means corners", (t) => {
  const corners = (unbiased) =>
    share(fc.sample(arbitraryCase({ only: '^SDIV_A1' }), { seed: 1, numRuns: 300, unbiased }), (generated) => {
      const { stream, initial } = parseCase(generated);
      const operands = [0, 8].map((shift) => initial.words[(stream.words[0] >> shift) & 15]);
      return operands.every((value) => [0, 1, -1, 1 << 31, ~(1 << 31)].includes(value));
    });
  t.true(corners(false) > 2 * corners(true));
});

test("a loop shrinks beside a user's own arbitrary, and so does an example", (t) => {
  const isStraight = (generated) =>
    Batch.of([parseCase(generated)], 1000).referenceRuns[0].steps <= generated.code.length;
  const property = fc.property(arbitraryCase({ cpu: 'cortex-m0', shapes: ['loop'] }), fc.nat(), isStraight);
  const [shrunk, n] = fc.check(property, { seed: 1 }).counterexample;
  t.deepEqual([shrunk.code.length <= 4, n], [true, 0]);
  const example = { cpu: 'cortex-m0', isa: 't32', code: ['2001', '4348', '2102'], initial: { r5: '0x7' } };
  const noMuls = fc.property(arbitraryCase({ cpu: 'cortex-m0' }), ({ code }) => !code.includes('4348'));
  t.like(fc.check(noMuls, { examples: [[example]] }).counterexample[0], { code: ['4348'], initial: { r5: undefined } });
});

test('streams have 1 to 32 instructions and are mostly short', (t) => {
  const lengths = fc.sample(arbitraryStream(), { seed: 3, numRuns: 1500 }).map(({ code }) => code.length);
  t.is(Math.min(...lengths), 1);
  t.true(Math.max(...lengths) > 24 && Math.max(...lengths) <= 32);
  t.true(share(lengths, (length) => length <= 5) > 0.6);
});

test('loads and stores mostly hit memory, and sometimes fault', (t) => {
  const batch = drawBatch(new Random(4), new EncodingSet({ only: '^(LDR|STR|LDM|STM)' }), 10_000, 8);
  const outcomes = batch.referenceRuns.map((_, i) => batch.reference.outcome(i));
  t.true(share(outcomes, (outcome) => outcome === 0) > 0.7);
  t.true(share(outcomes, (outcome) => outcome === MEMORY_FAULT) > 0.01);
  t.true(share(outcomes, (outcome) => outcome === ALIGNMENT_FAULT) > 0.002);
});

test('operands lean on corners', (t) => {
  const batch = drawBatch(new Random(5), new EncodingSet({ only: '^ADC_rr_A1' }), 10_000, 8);
  const amounts = batch.referenceRuns.map(
    ({ group }, i) => batch.initial.get(i).words[group.instructions[0].fields.Rs],
  );
  for (const corner of [0, 1, -1, 31, 32, 33, 256, 0x7fffffff, -0x80000000]) {
    t.true(share(amounts, (amount) => amount === corner) > 0.001, `${corner}`);
  }
});

test('--only that matches nothing suggests near names', (t) => {
  t.throws(() => new EncodingSet({ only: 'SMUL1' }), { name: 'InputError', message: /did you mean .*SMULL/ });
  t.throws(() => new EncodingSet({ only: '(' }), { name: 'InputError', message: /--only/ });
  t.throws(() => new EncodingSet({ cpu: 'cortex-m0', isa: 'a32' }), { message: /no a32/ });
});

test('store-exclusives both succeed and fail', (t) => {
  const batch = drawBatch(new Random(6), new EncodingSet({ only: '^(LDR|LDA|STR|STL)EX' }), 4000, 4);
  const statuses = batch.referenceRuns.flatMap(({ group: { instructions }, passed }, i) => {
    const last = instructions.at(-1);
    const stored = last.encoding?.mnemonic.startsWith('ST') && passed >>> (instructions.length - 1);
    return stored && batch.reference.outcome(i) === 0 ? [batch.reference.get(i).words[last.fields.Rd]] : [];
  });
  for (const status of [0, 1]) t.true(share(statuses, (found) => found === status) > 0.15, `${status}`);
});

test('no encoding that can run to its end is starved', (t) => {
  const encodingSet = new EncodingSet({ isa: 'a32' });
  const runs = new Map(encodingSet.entries.map(({ encoding }) => [encoding.name, 0]));
  const batch = drawBatch(new Random(7), encodingSet, 60_000, 1);
  for (const [i, { group, passed }] of batch.referenceRuns.entries()) {
    if (batch.reference.outcome(i) !== 0) continue;
    for (const [k, { encoding }] of group.instructions.entries())
      if ((passed >>> k) & 1) runs.set(encoding.name, runs.get(encoding.name) + 1);
  }
  const counts = [...runs.values()].sort((a, b) => a - b);
  const starved = [...runs].filter(([, count]) => count > 0 && count < counts[counts.length >> 1] / 10);
  t.deepEqual(starved, []);
  t.true(runs.get('VMSR_A1') > 0);
});

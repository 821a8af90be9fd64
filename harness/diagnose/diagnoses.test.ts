import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { readKnown } from '../../corpora/known/known.ts';
import { BREAKPOINT, UNDEFINED } from '../../emulator/state.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { scratchFile } from '../../oracle/testing/backends.ts';
import { acceptCauses } from '../corpus/accept.ts';
import { counterexamples } from '../testing/counterexamples.ts';
import { night } from '../testing/fault-pairs.ts';
import { fuzz } from '../testing/planted.ts';
import { after, plantedSlip, REPORTED, slipped } from '../testing/slips.ts';

const core = new CoreBackend();
const SHORT = { cpu: 'armv7-a', shapes: ['short'], statesPerStream: 4 };

async function causesOn(target, settings, cases = 800) {
  return causesOf((await fuzz([target, core], settings, cases, [])).findings);
}

for (const [name, row] of Object.entries(REPORTED)) {
  test(`${name}: one cause, with a diagnosis that names it`, async (t) => {
    const { target, settings, cases, says } = plantedSlip(row);
    const [cause, ...others] = await causesOn(target, settings, cases);
    t.deepEqual(others, []);
    t.truthy(cause.diagnosis);
    t.regex(cause.title, says);
    t.falsy(cause.probablyAdapter);
  });
}

test('unrelated faults are a cause each, with the same ids on any seed', async (t) => {
  const slips = {
    CLZ: ({ r }, f) => r[f.Rd]++,
    REV: ({ r }, f) => r[f.Rd]--,
    RBIT: ({ r }, f, old) => r.set([r[f.Rd] | old.r[f.Rd]], f.Rd),
  };
  const only = '^(CLZ|REV|RBIT)_';
  const target = slipped(only, (right, f, _, { mnemonic }) => after(slips[mnemonic])(right, f));
  for (const seed of [1, 2]) {
    const causes = await causesOn(target, { ...SHORT, only, seed });
    t.deepEqual(causes.map(({ id }) => id).sort(), ['Rd-ORed', 'Rd-minus-1', 'Rd-plus-1']);
  }
});

test('what rests on the instruction before is not diagnosed by how it looks alone', async (t) => {
  const only = '^MUL_A1';
  // Alone, C is always cleared.
  const target = slipped(
    only,
    after((cpu, f, old) => {
      if (f.S) cpu.c = cpu.pc === cpu.memory.code.start ? 0 : old.c;
    }),
  );
  const causes = await causesOn(target, { ...SHORT, only });
  t.deepEqual(
    causes.map(({ diagnosis }) => diagnosis),
    [undefined],
  );
});

test('an accepted diagnosis is exact without any pins, even on a second fault that one value brings out', async (t) => {
  const only = '^MOVT_';
  const build = (rare) =>
    slipped(
      only,
      after(({ r }, f, old) => {
        r[f.Rd] |= old.r[f.Rd];
        if (rare && old.r[f.Rd] === 0x7fffffff) r[f.Rd] ^= 0x100;
      }),
    );
  const first = await night(build(false), { ...SHORT, only, seed: 1 }, 400);
  const file = scratchFile(t, 'known.json');
  await acceptCauses(file, first, causesOf(first.findings), {});
  const known = readKnown(file);
  const fresh = { ...SHORT, only, seed: 2 };
  t.deepEqual((await night(build(false), fresh, 2000, { known })).news, []);
  t.not((await night(build(true), fresh, 2000, { known })).news.length, 0);
});

test('the search for counterexamples finds one where a diagnosis is false', async (t) => {
  const { target, settings } = plantedSlip(REPORTED['CMP leaves C']);
  const { findings } = await fuzz([target, core], { ...settings, only: '^CMP_r_T1' }, 200, []);
  t.like(await counterexamples(target, findings, 20), { claims: 1, refuted: [] });
  const lies = findings.map((finding) => ({ ...finding, diagnosis: { ...finding.diagnosis, change: 'C-set' } }));
  t.is((await counterexamples(target, lies, 20)).refuted.length, 1);
});

test('early hits that a diagnosis of many instructions predicts are only counted, and a near miss is not', async (t) => {
  const only = '^(S|U|Q|UQ|SH|UH)(ADD|SUB)(8|16)_A1';
  const plusOne = after(({ r }, f) => r[f.Rd]++);
  const settings = { ...SHORT, only, batchCases: 32, statesPerStream: 1 };
  const run = await fuzz([slipped(only, plusOne), core], settings, 2000, []);
  const [early, ...none] = causesOf(run.findings);
  t.deepEqual(
    none.map(({ id }) => id),
    [],
  );
  t.true(early.encodings.length >= 8 && early.encodings.length < run.encodings.length);

  const last = run.encodings.find((name) => !early.encodings.includes(name));
  const plusTwo = (right, f, _, { name }) => plusOne(name === last ? plusOne(right, f) : right, f);
  const causes = await causesOn(slipped(only, plusTwo), settings, 2000);
  t.deepEqual(causes.find(({ id }) => id !== early.id)?.encodings, [last]);
});

test('a long campaign postpones the findings of missing instructions, and lists them all in the end', async (t) => {
  const only = '^(S|U|Q|UQ|SH|UH)(ADD|SUB)(8|16)_A1';
  const settings = { ...SHORT, only, batchCases: 32, statesPerStream: 1 };
  const missing = () => (cpu) => cpu.raise(UNDEFINED);
  const { findings, encodings } = await fuzz([slipped(only, missing), core], settings, 4000, []);
  t.deepEqual(findings.map(({ encoding }) => encoding).sort(), encodings.toSorted());
  const firstLate = Math.floor(4000 / 8 / 32);
  const early = findings.filter(({ batch }) => batch < firstLate).length;
  t.true(early >= 8 && early < encodings.length, `${early} of ${encodings.length}`);

  const last = findings.find(({ batch }) => batch >= firstLate).encoding;
  const nearly =
    (_right, _f, _c, { name }) =>
    (cpu) =>
      cpu.raise(name === last ? BREAKPOINT : UNDEFINED);
  const other = await fuzz([slipped(only, nearly), core], settings, 4000, []);
  t.true(other.findings.find(({ encoding }) => encoding === last).batch < firstLate, 'another outcome does not wait');
});

test('against a baseline, one more missing instruction is new at once', async (t) => {
  const only = '^(S|U|Q|UQ|SH|UH)(ADD|SUB)(8|16)_A1';
  const settings = { ...SHORT, only, batchCases: 32, statesPerStream: 1 };
  const without = (pattern) => slipped(pattern, () => (cpu) => cpu.raise(UNDEFINED));
  const first = await night(without('^(S|U|Q|UQ|SH)(ADD|SUB)(8|16)_A1'), { ...settings, seed: 1 }, 1000);
  const baseline = { ...first, pins: { entries: [] } };
  const { news } = await night(without('^((S|U|Q|UQ|SH)(ADD|SUB)(8|16)|UHADD8)_A1'), { ...settings, seed: 2 }, 4000, {
    baseline,
  });
  t.deepEqual(
    news.map(({ encoding }) => encoding),
    ['UHADD8_A1'],
  );
  t.true(news[0].batch < 4000 / 8 / 32);
});

import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { decodeCase, encodingName } from '../../corpora/case/instructions.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { readKnown } from '../../corpora/known/known.ts';
import { DZC, IDC } from '../../emulator/float/index.ts';
import { CRASH, LR, OK, UNDEFINED } from '../../emulator/state.ts';
import { bankedWord, MODES } from '../../emulator/system/registers.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { Lacks } from '../../oracle/lacks.ts';
import { States } from '../../oracle/states.ts';
import { scratchFile } from '../../oracle/testing/backends.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { acceptCauses } from '../corpus/accept.ts';
import { buildWith, FAULT_KINDS, night, planted, tolerating } from '../testing/fault-pairs.ts';
import { fuzz } from '../testing/planted.ts';

const SETTINGS = { cpu: 'armv7-a', only: '^(MUL_A1|EOR_r_A1)', shapes: ['short'], statesPerStream: 4 };
const ORDERS = { 'rare then gross': [32, 1], 'gross then rare': [1, 32], 'always both': [1, 1] };

for (const kind of FAULT_KINDS) {
  for (const [order, [oldRarity, newRarity]] of Object.entries(ORDERS)) {
    // Nothing shows behind a crash that always happens, so there the crash is the new fault.
    const oldKind = kind === 'crash' && oldRarity === 1 ? 'value' : kind;

    test(`${kind}, ${order}: the old fault is green on a fresh seed, and the new one red`, async (t) => {
      const faults = [planted(oldKind, 0, oldRarity), planted(kind, 1, newRarity)];
      const { first, ways } = await tolerating(buildWith('MUL_A1', faults[0]), SETTINGS, 1500);
      t.not(first.news.length, 0);
      for (const [way, options] of Object.entries(ways)) {
        const same = await night(buildWith('MUL_A1', faults[0]), { ...SETTINGS, seed: 2 }, 600, options);
        t.deepEqual(
          same.news.map(({ id }) => id),
          [],
          way,
        );
        const worse = await night(buildWith('MUL_A1', ...faults), { ...SETTINGS, seed: 3 }, 600, options);
        t.true(
          worse.news.some(({ encoding }) => encoding === 'MUL_A1'),
          way,
        );
      }
    });
  }
}

function buildOf(faults) {
  return Object.assign(faultyCore(faults), { name: 'mine', product: 'mine' });
}

test('mending one of two faults is no regression, in a stream or in one instruction, and is reported', async (t) => {
  const [value, flag] = [planted('value', 0), planted('flag', 0)];
  const both = (cpu, right, fields) => flag(cpu, (c) => value(c, right, fields), fields);
  const { ways } = await tolerating(buildOf({ MUL_A1: both, EOR_r_A1: value }), SETTINGS, 1500);
  const runs = {};
  for (const [way, options] of Object.entries(ways)) {
    runs[way] = await night(buildOf({ MUL_A1: value }), { ...SETTINGS, seed: 2 }, 1500, options);
    t.deepEqual(runs[way].news, [], way);
  }
  const fixed = ways.accept.known.filter(({ id }) => runs.accept.fixedEntries.includes(id));
  t.deepEqual(
    fixed.map(({ witness }) => encodingName(decodeCase(parseCase(witness))[0])),
    ['EOR_r_A1'],
  );
  for (const way of ['baseline', 'previous'])
    t.true(
      runs[way].fixed.some(({ id }) => id === 'EOR_r_A1-register'),
      way,
    );
  t.true(runs.previous.totals.unchanged > 100);
});

test('a stream with an old fault and a new one reports the new one alone', async (t) => {
  const old = { MUL_A1: planted('value', 0) };
  const { news } = await night(buildOf({ ...old, EOR_r_A1: planted('flag', 0) }), { ...SETTINGS, seed: 1 }, 1500, {
    previous: buildOf(old),
  });
  t.deepEqual([...new Set(news.map(({ encoding }) => encoding))], ['EOR_r_A1']);
  t.is(news[0].previous.state.apsr, news[0].reference.apsr);
});

test('an encoding that ran, and is now unsupported, is a regression', async (t) => {
  const fault = { MUL_A1: planted('value', 0, 32) };
  const { ways } = await tolerating(buildOf(fault), SETTINGS, 1500);
  const without = (name) => {
    const [build, lacks] = [buildOf(fault), new Lacks([name])];
    const run = async (batch) => {
      const [all, skipped, results] = [await build.run(batch), lacks.reasons(batch), new States(batch.width)];
      for (let i = 0; i < batch.count; i++)
        skipped[i] ? results.addUnsupported('gone') : results.addRange(all, i, i + 1);
      return results;
    };
    return { name: 'mine', product: 'mine', version: '2', statesPerStream: 4, lacking: [name], run };
  };
  for (const [way, lost] of [
    ['accept', 'MUL_A1'],
    ['baseline', 'EOR_r_A1'],
    ['previous', 'EOR_r_A1'],
  ]) {
    const { news } = await night(without(lost), { ...SETTINGS, seed: 2 }, 300, ways[way]);
    t.deepEqual(
      news.map(({ encoding, refusal }) => [encoding, refusal]),
      [[lost, 'gone']],
      way,
    );
    t.is(causesOf(news)[0].id, 'unsupported');
  }
});

test('one wrong LR after every undefined instruction is one entry, which holds on other seeds', async (t) => {
  const withLr = (offset) => {
    const core = new CoreBackend([...ENCODINGS]);
    const run = async (batch) => {
      const results = await core.run(batch);
      for (const [i, at] of results.offsets.entries()) {
        if (results.outcome(i) === UNDEFINED)
          for (const word of [LR, bankedWord(MODES.und, LR)]) results.words[at + word] += offset;
      }
      return results;
    };
    return { name: 'mine', product: 'mine', version: '1', statesPerStream: 2, run };
  };
  const settings = { cpu: 'arm946e-s', privileged: true, shapes: ['short'] };
  const { first } = await tolerating(withLr(4), settings, 2000);
  const file = scratchFile(t, 'known.json');
  await acceptCauses(file, first, causesOf(first.findings), {}, await first.pin());
  const known = readKnown(file);
  t.is(known.length, 1);
  t.deepEqual((await night(withLr(4), { ...settings, seed: 2 }, 4000, { known })).news, []);
  t.not((await night(withLr(8), { ...settings, seed: 2 }, 100, { known })).news.length, 0);
});

test("with an oracle of the user's own, agreement passes and is counted", async (t) => {
  const fault = { MUL_A1: planted('value', 0) };
  const interpreter = Object.assign(faultyCore(fault), { name: 'interpreter', product: 'interpreter' });
  const { findings, totals } = await fuzz([buildOf(fault), interpreter], SETTINGS, 500);
  t.deepEqual(findings, []);
  t.true(totals.bothDepart > 100);
});

test('a crash in many instructions is accepted by its last words, and one with other words is new', async (t) => {
  const names = ['CLZ_A1', 'REV_A1', 'RBIT_A1', 'SEL_A1', 'QADD_A1', 'QSUB_A1', 'MUL_A1', 'MLS_A1'];
  const dying = (all, words) => {
    const run = async (batch) => {
      const results = new States(batch.width);
      for (const [i, { group }] of batch.referenceRuns.entries()) {
        const fatal = group.instructions.find(({ encoding, fields }) => all.includes(encoding?.name) && fields.Rd < 4);
        if (fatal) results.addOutcome(CRASH);
        else results.addRange(batch.reference, i, i + 1);
        if (fatal) results.remarks.set(i, `mine was ended by SIGABRT: ${words(fatal.encoding.name)}`);
      }
      return results;
    };
    return { name: 'mine', product: 'mine', version: '1', statesPerStream: 1, run };
  };
  const settings = (all) => ({ cpu: 'armv7-a', only: `^(${all.join('|')})`, shapes: ['short'], statesPerStream: 1 });
  const first = await night(
    dying(names, () => 'assertion failed: low'),
    { ...settings(names), seed: 1 },
    300,
  );
  const file = scratchFile(t, 'known.json');
  await acceptCauses(file, first, causesOf(first.findings), {});
  const known = readKnown(file);
  const news = async (words) =>
    (
      await night(
        dying(['REV16_A1'], () => words),
        { ...settings(['REV16_A1']), seed: 2 },
        100,
        { known },
      )
    ).news;
  t.deepEqual(await news('assertion failed: low'), []);
  t.not((await news('assertion failed: other')).length, 0);
});

test('an accepted wrong load may see what earlier cases left, but not what a new process has too', async (t) => {
  const loading = (left, leftAtStart) => {
    const build = buildWith('LDR_i_A1', (cpu, right, { Rt }) => {
      right(cpu);
      if (cpu.exception === OK) cpu.r[Rt] ^= Rt === 3 ? 1 ^ left : 1;
    });
    return Object.assign(build, {
      async restart() {
        left = leftAtStart;
      },
    });
  };
  const settings = { ...SETTINGS, only: '^LDR_i_A1' };
  const { ways } = await tolerating(loading(0, 0), settings, 600);
  const known = ways.accept.known.map(({ pins, ...entry }) => entry);
  const newsOf = async (build) => (await night(build, { ...settings, seed: 2 }, 600, { known })).news;
  t.deepEqual(await newsOf(loading(0x500, 0)), []);
  t.not((await newsOf(loading(0x500, 0x500))).length, 0);
});

test('a missing instruction that begins to spoil a register is new, though its cause is not all diagnosed', async (t) => {
  const missing = (cpu) => cpu.raise(UNDEFINED);
  const sometimes = planted('outcome', 0, 4);
  const spoiling = (cpu) => {
    if ((Math.imul(cpu.r[0] ^ cpu.r[1], 0x9e3779b1) >>> 8) % 64 === 5) cpu.r[LR] ^= 4;
    missing(cpu);
  };
  const { ways } = await tolerating(buildOf({ MUL_A1: missing, EOR_r_A1: sometimes }), SETTINGS, 1500);
  t.like(ways.accept.known, [{ id: 'missing', diagnosis: [{ encodings: ['MUL_A1'] }], undiagnosed: ['EOR_r_A1'] }]);
  // A rarer fault would change no pin, so the diagnosis alone must tell.
  for (const entry of ways.accept.known) entry.pins = undefined;
  for (const [way, options] of Object.entries(ways)) {
    const newsOf = async (MUL_A1) =>
      (await night(buildOf({ MUL_A1, EOR_r_A1: sometimes }), { ...SETTINGS, seed: 2 }, 6000, options)).news;
    t.deepEqual(await newsOf(missing), [], way);
    t.like(await newsOf(spoiling), [{ encoding: 'MUL_A1' }], way);
  }
});

test('a diagnosed fault that spreads, or gains a simpler case, is new against a baseline', async (t) => {
  const buildWhere = (carryOf) =>
    buildWith('EOR_r_A1', (cpu, right, fields) => {
      const before = { c: cpu.c, isZero: cpu.r[fields.Rm] === 0 };
      right(cpu);
      cpu.c = carryOf(fields.stype === 1, before, cpu.c);
    });
  const old = buildWhere((isLsr, { c }, right) => (isLsr ? c : right));
  const { first, ways } = await tolerating(old, SETTINGS, 3000);
  t.truthy(first.findings[0].diagnosis.when);
  for (const entry of ways.accept.known) entry.pins = undefined;
  const newsOf = async (build) => (await night(build, { ...SETTINGS, seed: 2 }, 3000, ways.baseline)).news;
  t.deepEqual(await newsOf(old), []);
  for (const [how, carryOf] of Object.entries({
    spreads: (_, { c }) => c,
    simpler: (isLsr, { c, isZero }, right) => (isLsr && isZero ? 1 : isLsr ? c : right),
  }))
    t.like(await newsOf(buildWhere(carryOf)), [{ encoding: 'EOR_r_A1' }], how);
});

test("a baseline's diagnosed case that is now wrong in another way is new", async (t) => {
  const { first, ways } = await tolerating(buildWith('MUL_A1', planted('value', 0)), SETTINGS, 600);
  t.truthy(first.findings[0].diagnosis);
  for (const entry of ways.accept.known) entry.pins = undefined;
  const { news } = await night(buildWith('MUL_A1', planted('value', 1)), { ...SETTINGS, seed: 2 }, 600, ways.baseline);
  t.like(news, [{ id: first.findings[0].id }]);
});

test('a flag that is wrong only beside another keeps its finding from one baseline to the next', async (t) => {
  const build = buildWith('VADD_f_A2', (cpu, right) => {
    const mixed = Math.imul(cpu.s[0] ^ cpu.s[1] ^ cpu.r[0], 0x9e3779b1) >>> 8;
    right(cpu);
    cpu.fpscr |= mixed % 3 === 0 ? DZC | IDC : DZC;
  });
  const settings = { ...SETTINGS, only: '^VADD_f_A2' };
  const { first, ways } = await tolerating(build, settings, 1000);
  const next = await night(build, { ...settings, seed: 2 }, 1000, ways.baseline);
  const [before, now] = [first, next].map(({ findings }) => findings.map(({ id, symptom }) => [id, symptom.bits]));
  t.deepEqual(before.at(-1), ['VADD_f_A2-fpscr-2', { fpscr: '0x00000080' }]);
  t.deepEqual(now, before);
});

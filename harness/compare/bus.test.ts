import { join } from 'node:path';
import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { readKnown } from '../../corpora/known/known.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { InProcessBackend } from '../../oracle/module/in-process.ts';
import { busAdapter } from '../../oracle/module/testing/bus-adapter.ts';
import { batchOf, opened } from '../../oracle/testing/backends.ts';
import { findingView } from '../../reports/view/finding.ts';
import { recheck } from '../campaign/baseline.ts';
import { acceptCauses } from '../corpus/accept.ts';
import { folderWith } from '../testing/cli.ts';
import { mgba } from '../testing/emulators.ts';
import { fuzz } from '../testing/planted.ts';
import { BackendSet } from './backend-set.ts';

const core = new CoreBackend();
const logger = (fault, role = 'target') => new InProcessBackend(busAdapter(fault), role);

/** Each fault applies where the name of the encoding fits its pattern, and the condition has passed. */
const planting = (faults) =>
  logger((step) => {
    for (const [pattern, fault] of Object.entries(faults))
      if (step.passed && RegExp(pattern).test(step.name)) fault(step);
  });
const each = (change) => (step) => {
  step.accesses = step.accesses.flatMap(change);
};
const asWord = each((access) => ({ ...access, address: access.address & -4, size: 4 }));
const twice = each((access) => [access, access]);

function causesIn(t, { findings }) {
  for (const { id, case: shrunk } of findings) t.is(shrunk.code.length, 1, id);
  return causesOf(findings)
    .map(({ id }) => id)
    .sort();
}

test.serial('an emulator with the right accesses has no finding', async (t) => {
  for (const settings of [
    { cpu: 'armv8-a' },
    { cpu: 'arm7tdmi', privileged: true },
    { cpu: 'cortex-m33', privileged: true },
  ]) {
    const { findings, notes } = await fuzz([logger(), core], settings, 1500);
    t.deepEqual(findings, [], settings.cpu);
    t.regex(notes.join(' '), /Also compared: the accesses/);
  }
});

test.serial('wrong accesses are found unaimed, shrunk and diagnosed', async (t) => {
  const readFirst = each((access) => [{ ...access, write: false }, access]);
  const run = await fuzz(
    [planting({ '^LDRB': asWord, '^STRH': twice, '^STRB': readFirst }), core],
    { cpu: 'cortex-m0' },
    2000,
  );
  t.deepEqual(causesIn(t, run), ['read-before-write', 'read-of-word', 'write-twice']);
  const { remarks } = await findingView(run.findings.find(({ id }) => id.startsWith('STRH')));
  t.regex(remarks.join(' '), /logger repeats a write of 2 bytes at 0x2002/);
});

test.serial("so are the ARM7TDMI's order, marks and cycles", async (t) => {
  const target = planting({
    '^(STMDB|PUSH)': (step) => {
      step.accesses = step.accesses.toReversed().map((access, i) => ({ ...access, sequential: i > 0 }));
    },
    '^LDM': each((access) => ({ ...access, sequential: false })),
    '^SWP': each((access) => ({ ...access, locked: false })),
    '^STRB_i': (step) => {
      twice(step);
      step.cycles.n++;
    },
    '^ADD_rr': ({ cycles }) => cycles.i--,
    '^STRH': ({ cycles }) => Object.assign(cycles, cycles.n === 2 && { n: 1, s: 1 }),
    '^SM(UL|LA)L': ({ cycles, name }) => Object.assign(cycles, { i: name.startsWith('SMULL') ? 5 : 6 }),
  });
  t.deepEqual(causesIn(t, await fuzz([target, core], { cpu: 'arm7tdmi' }, 4000)), [
    'I-cycles-minus-1',
    'N-cycle-as-S',
    'accesses-reversed',
    'all-nonsequential',
    'all-unlocked',
    'no-early-termination',
    'write-twice-N-cycles-plus-1',
  ]);
});

test.serial('a load that is made though its condition fails is diagnosed', async (t) => {
  const target = logger(({ passed, accesses, before, fields }) => {
    if (!passed && fields.Rt !== undefined) accesses.push({ write: false, address: before[fields.Rn], size: 1 });
  });
  const run = await fuzz([target, core], { cpu: 'armv7-a', only: '^LDREXB_A1' }, 500);
  t.deepEqual(causesIn(t, run), ['read-when-failed']);
});

const MULS = { cpu: 'cortex-m0', code: ['4348'] };
const slowMultiply = () => planting({ '^MUL': ({ cycles }) => cycles.i++ });

test.serial(
  'where the core counts no cycles, they are compared with another backend or the previous build',
  async (t) => {
    const run = await fuzz([slowMultiply(), logger(undefined, 'oracle')], { cpu: 'cortex-m0' }, 1000);
    t.deepEqual(causesIn(t, run), ['cycles-plus-1']);
    const fieldsOn = async (backends) => (await backends.run(batchOf(MULS))).fields(0);
    const alone = new BackendSet(slowMultiply(), core);
    t.deepEqual(await fieldsOn(alone), []);
    t.regex(alone.notes(batchOf(MULS)).join(' '), /Cycles are not compared/);
    t.deepEqual(await fieldsOn(new BackendSet(slowMultiply(), core).after(slowMultiply())), []);
    const changed = new BackendSet(slowMultiply(), core).after(logger());
    t.deepEqual([await fieldsOn(changed), await fieldsOn(changed.ignoring(['cycles']))], [['cycles'], []]);
  },
);

test.serial('an accepted diagnosis excuses its own accesses and cycles, and no others', async (t) => {
  const file = join(folderWith(t), 'known.json');
  const settings = { cpu: 'cortex-m0', only: '^(LDRB_i|MUL)' };
  const slow = ({ cycles }) => cycles.i++;
  const backends = (faults) => [planting({ '^LDRB': asWord, '^MUL': slow, ...faults }), logger(undefined, 'oracle')];
  const run = await fuzz(backends(), settings, 300);
  await acceptCauses(file, run, causesOf(run.findings), {});
  const newIn = async (faults) => {
    const { findings } = await fuzz(backends(faults), { ...settings, seed: 2 }, 300, readKnown(file));
    return [...new Set(findings.filter(({ known }) => !known).map(({ encoding }) => encoding))];
  };
  t.deepEqual(await newIn(), []);
  t.deepEqual(await newIn({ LDRB: (step) => step.fields.Rt === 3 && twice(step) }), ['LDRB_i_T1']);
  t.deepEqual(await newIn({ MUL: (step) => step.fields.Rn === 3 && slow(step) }), ['MUL_T1']);
});

test.serial("mGBA's accesses and cycles differ only where it has a fault", async (t) => {
  const target = await opened(t, `${mgba()} --bus`);
  const sound = '^(LD[RM]|ST[RM]|POP|PUSH|SWPB?_A1|[SU]?M(UL|LA)L?_[AT]1|ADD|SUBS|MOV|B)';
  const only = `(?!(LDR|STR)B?T_A2|.*alias)${sound}`;
  const { findings, totals } = await fuzz(
    [target, core],
    { cpu: 'arm7tdmi', privileged: true, only, shapes: ['short'] },
    2500,
  );
  const onBus = findings.filter(({ kind }) => kind === 'accesses' || kind === 'cycles');
  t.deepEqual([onBus.map(({ id }) => id), totals.cases], [[], 2500]);

  // It leaves out the I cycle of an undefined instruction, and refills the pipeline after a comparison with Rd = 15.
  const faulty = await fuzz([target, core], { cpu: 'arm7tdmi', privileged: true, only: '^(UDF_A1|TST_PC_i)' }, 200);
  t.deepEqual(causesIn(t, faulty), ['PC-plus-4-cycles-plus-2', 'cycles-minus-1']);
  const again = await recheck(new BackendSet(target, core), [], faulty.findings);
  const told = ({ findings }) => findings.map(({ id, diagnosis }) => [id, diagnosis.change]).sort();
  t.deepEqual(told(again), told(faulty));
});

import test from 'ava';
import { formatCase } from '../../../corpora/case/format.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { LR } from '../../../emulator/state.ts';
import { modeOf } from '../../../emulator/system/psr.ts';
import { bankedWord, MODES } from '../../../emulator/system/registers.ts';
import { openBackend } from '../../../oracle/open.ts';
import { faultyCore } from '../../../oracle/testing/faulty-core.ts';
import { fuzz } from '../../testing/planted.ts';
import { drawBatch } from '../batches.ts';
import { EncodingSet } from '../encoding-set.ts';
import { Random } from '../random.ts';
import { simplifications } from '../smaller/simplifications.ts';

const qemu = await openBackend('qemu');
test.after.always(() => qemu.close());

const FAULTS = {
  // R12 is not banked on the way into FIQ mode.
  CPS_A1: (cpu, right) => {
    const r12 = cpu.r[12];
    right(cpu);
    if (modeOf(cpu) === MODES.fiq) cpu.r[12] = r12;
  },
  // The current mode's LR is stored in place of User mode's.
  STM_u_A1: (cpu, right) => {
    const word = bankedWord(MODES.usr, LR);
    const lr = cpu.r[word];
    cpu.r[word] = cpu.r[LR];
    right(cpu);
    cpu.r[word] = lr;
  },
  // A return does not restore GE.
  MOVS_PC_r_A1: (cpu, right) => {
    const { ge } = cpu;
    right(cpu);
    cpu.ge = ge;
  },
  // Nor this one the IT state.
  SUBS_PC_T1: (cpu, right) => {
    right(cpu);
    cpu.itState = 0;
  },
};

const SETTINGS = { cpu: 'armv7-a', privileged: true };
const IDS = ['CPS_A1-register', 'MOVS_PC_r_A1-flags', 'STM_u_A1-memory', 'SUBS_PC_T1-control'];
const newIn = (run) => run.findings.filter((finding) => !finding.known);

test('an unaimed campaign finds faults in banking and in SPSR restore, as one instruction each', async (t) => {
  const news = newIn(await fuzz([faultyCore(FAULTS), qemu], SETTINGS, 120_000));
  t.deepEqual(
    news.map(({ id }) => id),
    IDS,
  );
  for (const finding of news) {
    t.is(finding.case.code.length, 1, finding.id);
    t.true(Object.keys(finding.case.initial).length <= 8, JSON.stringify(finding.case.initial));
  }
});

test('generated and simplified states are valid, and survive being written and read', (t) => {
  for (const cpu of ['armv4t', 'arm7tdmi', 'armv8-a']) {
    const batch = drawBatch(new Random(1), new EncodingSet({ cpu, privileged: true }), 300, 2);
    const cases = Array.from({ length: batch.count }, (_, i) => batch.case(i));
    const simpler = cases.slice(0, 2).flatMap((c) => [...simplifications(c)].flatMap((simplify) => simplify(c) ?? []));
    const changed = [...cases, ...simpler].filter(
      (c) => String(parseCase(formatCase(c)).initial.words) !== String(c.initial.words),
    );
    t.deepEqual(changed.slice(0, 1), []);
    t.true(simpler.length > 100);
  }
});

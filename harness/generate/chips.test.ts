import test from 'ava';
import { PROFILES } from '../../emulator/profile.ts';
import { FAULTS, tableWith } from '../../emulator/quirks/chips/testing/faults.ts';
import { behavioursOf, has } from '../../emulator/quirks/registry.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { judge } from '../../reports/view/judgement.ts';
import { newCampaign } from '../campaign/start.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { loadKnown } from '../excuse/load.ts';
import { fuzz } from '../testing/planted.ts';
import { sampleBatch } from './arbitraries.ts';
import { EncodingSet } from './encoding-set.ts';

const MOST_CASES = 200_000;
const core = new CoreBackend();
const planted = (fault) => Object.assign(new CoreBackend(tableWith(fault)), { name: 'planted', product: 'planted' });

/** The batches of a default campaign. */
async function* batchesOf(cpu, privileged) {
  const { settings } = await newCampaign(new BackendSet(core, core), [], { seed: 1, cpu, privileged });
  const encodingSet = new EncodingSet(settings);
  for (let index = 0; (index + 1) * settings.batchCases <= MOST_CASES; index++) {
    yield sampleBatch(settings, encodingSet, index, settings.batchCases);
  }
}

/** The cases whose reference run passes the test, as a batch of their own. */
function among(batch, wanted, edit = (given) => given) {
  const cases = batch.referenceRuns.flatMap((referenceRun, index) =>
    wanted(referenceRun) ? edit(batch.case(index)) : [],
  );
  return cases.length > 0 ? Batch.of(cases) : undefined;
}

/** A fault can only show in a case that ran one of its encodings and rests on its behaviour. */
async function shows(target, { behaviour, names }, batch) {
  const pattern = new RegExp(`^${names}$`);
  const candidates = among(
    batch,
    ({ behaviours, group }) =>
      behaviours.includes(behaviour) && group.instructions.some(({ encoding }) => pattern.test(encoding?.name)),
  );
  const comparison = candidates && (await new BackendSet(target, core).run(candidates));
  return candidates?.referenceRuns.some((_, i) => !comparison.skipReason(i) && comparison.fields(i).length > 0);
}

for (const cpu of ['arm7tdmi', 'arm946e-s']) {
  const profile = PROFILES[cpu];
  const faults = FAULTS.filter(({ behaviour }) => has(profile, behaviour));

  test.serial(`${cpu}: every behaviour has a planted fault`, (t) => {
    t.deepEqual([...new Set(faults.map(({ behaviour }) => behaviour))].sort(), behavioursOf(profile).sort());
  });

  for (const privileged of [false, true]) {
    const title = `${cpu}${privileged ? ', privileged' : ''}`;

    test.serial(`${title}: a default campaign shows every planted fault`, async (t) => {
      const left = new Map(faults.filter((f) => f.privileged === privileged).map((f) => [f, planted(f)]));
      for await (const batch of batchesOf(cpu, privileged)) {
        for (const [fault, target] of left) if (await shows(target, fault, batch)) left.delete(fault);
        if (left.size === 0) break;
      }
      t.deepEqual(
        [...left.keys()].map(({ behaviour, names }) => `${behaviour} in ${names}`),
        [],
      );
    });

    test.serial(`${title}: a result that rests on no behaviour is the architecture's`, async (t) => {
      let batches = 0;
      for await (const batch of batchesOf(cpu, privileged)) {
        // The ARM946E-S leaves open a bit of the SPSR that its architecture fixes.
        const writesSpsr = ({ encoding }) => cpu === 'arm946e-s' && encoding?.name.startsWith('MSR_spsr');
        const plain = ({ behaviours, group }) => behaviours.length === 0 && !group.instructions.some(writesSpsr);
        const own = among(batch, plain);
        const general = among(batch, plain, (given) => ({ ...given, profile: PROFILES[profile.architecture] }));
        t.true(own.count > batch.count / 3);
        t.true(own.reference.equalRange(general.reference, 0, own.count));
        const latitudes = ({ referenceRuns }) =>
          JSON.stringify(referenceRuns.map(({ unspecifiedReason, unknown }) => [unspecifiedReason, unknown]));
        t.true(latitudes(own) === latitudes(general));
        if (++batches === 4) break;
      }
    });
  }
}

test.serial('beside QEMU the core is the oracle for a behaviour, and the finding says so', async (t) => {
  const qemu = await openBackend('qemu');
  t.teardown(() => qemu.close());
  const fault = FAULTS.find(({ behaviour, names }) => behaviour === 'stm-new-base' && names === 'STM_T1');
  const settings = { cpu: 'arm7tdmi', only: '^STM_T1$' };
  const { findings, totals, notes } = await fuzz([planted(fault), qemu], settings, 2000, loadKnown());
  const [finding, ...others] = findings.filter(({ known }) => !known);
  t.deepEqual([finding.id, others, totals.skipped], ['STM_T1-memory', [], {}]);
  t.deepEqual(
    finding.chip.map(({ id }) => id),
    ['stm-new-base'],
  );
  const { suspects, remarks } = judge(finding);
  t.deepEqual(
    suspects.map(({ name }) => name),
    ['planted'],
  );
  t.regex(remarks.join(' '), /rests on the documented behaviour of the arm7tdmi.*stores the new base/);
  t.regex(notes.join(' '), /reference core is the oracle/);
  // QEMU still runs the rest, under the known divergences of Armv4T.
  t.true(findings.some(({ id }) => id === 'known-qemu-early-alignment-fault'));

  const alone = await fuzz([core, qemu], settings, 2000, loadKnown());
  t.true(alone.totals.skipped['unsupported by qemu'] > 100, 'the core is never compared with itself');
});

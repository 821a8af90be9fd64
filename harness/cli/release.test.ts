/** Files that each release wrote and read. Later releases must still open them: never record them again. */
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { readCampaign } from '../../corpora/campaign/directory.ts';
import { isFinished } from '../../corpora/campaign/shards.ts';
import { readKnown } from '../../corpora/known/known.ts';
import { isDiagnosedIn } from '../../corpora/known/schema.ts';
import { packageFile } from '../../corpora/package.ts';
import { isInScope } from '../excuse/scope.ts';
import { armdiff, FAULTY_M0, folderWith } from '../testing/cli.ts';

const RUN = packageFile('harness/cli/fixtures/0.1.0/run');
const CASES = packageFile('harness/cli/fixtures/0.1.0/cases.jsonl');
const ADAPTER_FILE = 'harness/campaign/testing/adapter.js';
const ADAPTER = `module:${packageFile(ADAPTER_FILE)}`;
const FAULTY = { env: { FAULTS: 'ADC' } };
const NEW = 'ADC_r_T1-flags';
const KNOWN = 'known-sub-carry';

test('report opens the run whole', async (t) => {
  const out = folderWith(t);
  const { status, json } = await armdiff(['report', RUN, '--out', out, '--json']);
  const { totals, backends } = JSON.parse(readFileSync(join(RUN, 'run.json'), 'utf8'));
  t.is(status, 1);
  t.like(json(), { cases: totals.cases, instructions: totals.instructions, backends });
  t.deepEqual(
    json().findings.map(({ id, known, hits }) => [id, known, hits]),
    [
      [NEW, false, totals.hits[NEW]],
      [KNOWN, true, totals.hits[KNOWN]],
    ],
  );
  for (const id of [NEW, KNOWN]) t.true(existsSync(join(out, 'findings', `${id}.s`)), id);
});

test('replay opens the run and the case file', async (t) => {
  t.like((await armdiff(['replay', RUN, '--target', ADAPTER, '--json'], FAULTY)).json(), { cases: 1, failed: 1 });
  t.like((await armdiff(['replay', RUN, CASES, '--json'])).json(), { cases: 6, passed: 6, badLines: 0 });
});

test('the run serves as a baseline', async (t) => {
  const against = async (target, options) => {
    const words = ['--only', '^ADC', '--cases', '50', '--oracle', 'core', '--jobs', '1', '--json'];
    return (
      await armdiff(['fuzz', '--target', target, '--baseline', RUN, '--out', folderWith(t), ...words], options)
    ).json();
  };
  t.like((await against(ADAPTER, FAULTY)).findings[0], { id: NEW, baseline: 'still-there' });
  t.like((await against(FAULTY_M0)).fixed[0], { id: NEW });
});

test('what 0.2.0 wrote opens: its run and causes, its cases, its known divergences and its config file', async (t) => {
  const folder = packageFile('harness/cli/fixtures/0.2.0');
  const [run, faulty] = [join(folder, 'run'), { env: { FAULTS: 'ADC,SUB' } }];
  const { causes } = (await armdiff(['report', run, '--out', folderWith(t), '--json'])).json();
  t.deepEqual(causes.map(({ id, findings }) => `${id} ${findings}`).sort(), [
    'apsr-c-ADC ADC_r_T1-flags',
    'apsr-c-SUB SUB_r_T1-flags',
  ]);
  t.like((await armdiff(['replay', run, join(folder, 'cases.jsonl'), '--json'])).json(), { cases: 8, passed: 8 });
  const accepted = ['replay', run, '--target', ADAPTER, '--config', join(folder, 'armdiff.config.json'), '--json'];
  t.like((await armdiff(accepted, faulty)).json(), { cases: 2, failed: 0, skipped: 2 });
});

test('what 0.3.0 wrote opens: its run, and known divergences with its new conditions', async (t) => {
  const folder = packageFile('harness/cli/fixtures/0.3.0');
  const { findings } = (await armdiff(['report', join(folder, 'run'), '--out', folderWith(t), '--json'])).json();
  t.deepEqual(findings.map(({ id }) => id).sort(), [NEW, 'SUB_r_T1-flags']);
  t.is(readKnown(join(folder, 'known.json')).length, 2);
});

test('what 0.4.0 wrote opens: its run, with the reasons for unsupported cases', async (t) => {
  const run = packageFile('harness/cli/fixtures/0.4.0/run');
  const { findings, unsupported, skipped } = (await armdiff(['report', run, '--out', folderWith(t), '--json'])).json();
  t.deepEqual(
    findings.map(({ id }) => id),
    [NEW],
  );
  t.deepEqual(unsupported, { 'module:harness/campaign/testing/adapter.js: no reason given': skipped });
});

test('what 0.5.0 wrote opens: its run, and one whose batches have grown', (t) => {
  const [run, grown] = ['run', 'grown'].map((name) => readCampaign(packageFile('harness/cli/fixtures/0.5.0', name)));
  t.is(run.findings[0].id, NEW);
  t.like(grown, { settings: { batchCases: 2048, largeFrom: 128 }, done: [[0, 130]], totals: { cases: 278_528 } });
  t.true(isFinished(grown));
});

test('what 0.6.0 wrote opens: a diagnosis and pins, which excuse the old fault and no other', async (t) => {
  const folder = packageFile('harness/cli/fixtures/0.6.0');
  t.like(readCampaign(join(folder, 'run')).findings[0], { id: NEW, diagnosis: { change: 'C-inverted' } });
  const words = ['fuzz', '--target', ADAPTER, '--only', '^(ADC|SUB)_r', '--cases', '200', '--oracle', 'core', '--json'];
  for (const excuse of [
    ['--known', join(folder, 'known.json')],
    ['--baseline', join(folder, 'run')],
  ]) {
    const statusWith = async (FAULTS) =>
      (await armdiff([...words, ...excuse, '--jobs', '1', '--out', folderWith(t)], { env: { FAULTS } })).status;
    t.deepEqual([await statusWith('ADC'), await statusWith('ADC,SUB')], [0, 1]);
  }
});

test('what 0.7.0 wrote opens: a run that left out the features which its target lacks', (t) => {
  const { settings, findings } = readCampaign(packageFile('harness/cli/fixtures/0.7.0/lacking'));
  t.true(settings.withoutFeatures.includes('fp16'));
  t.like(findings[0], { id: 'VADD_f_A2-fpscr', diagnosis: { change: 'IDC-never-set' } });
});

test("what 0.8.0 wrote opens: a diagnosis of rounding, which still predicts its finding's result", (t) => {
  const { findings } = readCampaign(packageFile('harness/cli/fixtures/0.8.0/rounding'));
  const finding = findings.find(({ kind }) => kind === 'vector');
  const isPredictedBy = (change) => isInScope(finding, [{ diagnosis: [{ change, encodings: [finding.encoding] }] }]);
  t.deepEqual([finding.diagnosis.change, 'IXC-with-UFC'].map(isPredictedBy), [true, false]);
});

test('a partly diagnosed entry of 0.8.0 still excuses its whole scope, and one of 0.9.0 only what has no diagnosis', (t) => {
  const exactIn = (release) => {
    const [entry] = readKnown(packageFile('harness/cli/fixtures', release, 'known.json'));
    return ['BX_alias_T1', 'BX_T1', 'SWP_alias_A1'].filter((encoding) => isDiagnosedIn(entry, encoding));
  };
  t.deepEqual(['0.8.0', '0.9.0'].map(exactIn), [[], ['BX_alias_T1']]);
});

for (const release of readdirSync(packageFile('harness/cli/fixtures'))) {
  test(`a run of ${release} goes on, and keeps its findings`, async (t) => {
    const cwd = folderWith(t, {
      'armdiff-known.json': '[]',
      'package.json': '{"type":"module"}',
      // The run names its target from the root of a clone.
      [ADAPTER_FILE]: `export { default } from ${JSON.stringify(pathToFileURL(packageFile(ADAPTER_FILE)))};`,
    });
    cpSync(packageFile('harness/cli/fixtures', release, 'run'), join(cwd, 'run'), { recursive: true });
    const words = ['fuzz', '--resume', '--out', 'run', '--cases', '2000', '--jobs', '1', '--json'];
    const { cases, skipped, findings } = (await armdiff(words, { ...FAULTY, cwd })).json();
    t.is(cases + skipped, 2000);
    t.is(findings.filter(({ id }) => id === NEW).length, 1);
  });
}

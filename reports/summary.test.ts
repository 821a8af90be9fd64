import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import test from 'ava';
import { addTotals, emptyTotals } from '../corpora/campaign/campaign.ts';
import { mergeCampaigns } from '../corpora/campaign/merge.ts';
import { countSkippedEncodings } from '../corpora/campaign/unsupported.ts';
import { encodingsMatching } from '../corpora/known/patterns.ts';
import { writeReports } from './files.ts';
import { summaryMarkdown } from './markdown/summary.ts';
import { SCREEN, summaryText } from './summary.ts';
import { plain, wrap } from './terminal.ts';
import { apart, made, missing, result, runOf, scratch } from './testing/findings.ts';
import { campaignView } from './view/campaign.ts';
import { missedByReason, skipReasons } from './view/skipped.ts';

const PROSE = 'This sentence goes on for a good while. '.repeat(8).trim();
const words = (text) => text.replace(/\s+/g, ' ');

function cleanRun() {
  const known = (id) => made({ id, known: true, explanations: [{ id, rule: PROSE }] });
  const run = runOf([known('known-a'), known('known-b')]);
  run.settings.without = ['SWP_A1'];
  Object.assign(run.totals, {
    skipped: { 'unsupported by qemu': 30 },
    unsupported: { 'qemu: qemu-arm might store over the runner': 30 },
    noWitness: { qemu: { 'qemu-x': 3 } },
  });
  return run;
}

test("a clean run is a few lines, and the oracle's faults and reasons are in the reports and behind --verbose", async (t) => {
  const text = await summaryText(cleanRun(), 'out', plain);
  t.true(text.split('\n').length <= 5, text);
  t.notRegex(text, /sentence|runner|qemu-x/);
  t.regex(text, /30 skipped.*\nNo new findings \(2 known\)$/s);
  for (const whole of [await summaryText(cleanRun(), 'out', plain, true), await summaryMarkdown(cleanRun())]) {
    t.true(words(whole).includes(PROSE));
    t.regex(whole, /might store over the runner \(30\).*qemu-x/s);
  }
  const mostlySkipped = cleanRun();
  mostlySkipped.totals.cases = 29;
  t.regex(await summaryText(mostlySkipped, 'out', plain), /might store over the runner/);
});

test('long text is wrapped and never cut, and a command stays whole', async (t) => {
  const results = [{ ...made().results[0], state: { outcome: 'crash' } }, made().results[1]];
  const crash = made({ fields: ['outcome'], results, death: { signal: 'SIGABRT', message: PROSE } });
  const stopped = { how: 'aborted', cause: PROSE };
  const run = runOf([crash, ...Array.from({ length: 12 }, (_, i) => apart(i))], { notes: [PROSE], stopped });
  const text = await summaryText(run, 'out', plain);
  t.notRegex(text + (await summaryMarkdown(run)), /\w\.\.\./);
  t.deepEqual(
    text.split('\n').filter(({ length }) => length > SCREEN.columns),
    [],
  );
  t.true(words(text).includes(`Note ${PROSE} Incomplete Aborted: ${PROSE}`));
  t.regex(text, /\nAborted\. 13 new findings$/);
  t.deepEqual(wrap('It is so. Run: armdiff doctor --target x', '', 20), [
    'It is so. Run:',
    'armdiff doctor --target x',
  ]);
});

test('a backend is named once, and crashes that differ in a thread id are one note', (t) => {
  const backends = [{ ...made().results[0], name: 'cmd:./a', product: 'dynarmic' }, made().results[1]];
  const died = (thread, why) => `cmd:./a failed on a case: dynarmic was ended: thread 'main' (${thread})\n${why}`;
  const shard = (seed, ...notes) => runOf([], { backends, notes, settings: { ...runOf([]).settings, seed } });
  const run = mergeCampaigns([shard(1, died(4711, 'no MUL')), shard(2, died(815, 'no MUL'), died(815, 'no DIV'))]);
  t.is(run.notes.filter((note) => note.includes('failed')).length, 2);
  run.totals.unsupported = { 'cmd:./a: dynarmic leaves it': 3, 'cmd:./a: it lacks fp': 2, 'qemu: too far': 1 };
  const { notes, facts } = campaignView(run);
  t.is(notes[0], "A case failed: dynarmic was ended: thread 'main' (4711) no MUL");
  t.is(new Map(facts).get('Unsupported'), 'dynarmic leaves it (3); dynarmic lacks fp (2); qemu: too far (1)');
});

test('a verdict counts findings throughout, and the baseline is named', (t) => {
  const old = ['A', 'B', 'C'].map((name) => made({ id: `${name}-flags`, baseline: 'still-there' }));
  const view = campaignView(runOf([apart(1), ...old], { baseline: [resolve('monday')] }));
  t.is(view.causes.length, 2);
  t.is(view.verdict, '1 new finding (3 still there)');
  t.regex(view.subject, /; baseline monday$/);
});

test('a reason names its encodings, and an encoding that did not run says why', (t) => {
  const run = runOf([], { encodings: ['ADD_r_A1', 'SWP_A1', 'WFI_A1', 'MUL_A1'], totals: emptyTotals() });
  run.settings.without = ['SDIV_A1'];
  const skip = (why, ...names) => {
    const reason = `mine: ${why}`;
    const totals = { ...emptyTotals(), skipped: { 'unsupported by mine': 1 }, unsupported: { [reason]: 1 } };
    countSkippedEncodings(
      totals,
      reason,
      names.map((name) => ({ encoding: { name } })),
    );
    addTotals(run.totals, { ...totals, executed: { ADD_r_A1: 5 } });
  };
  for (const _ of [1, 2]) skip('no waiting', 'ADD_r_A1', 'WFI_A1');
  skip('it lacks SWP_A1', 'MUL_A1', 'SWP_A1');
  t.deepEqual(skipReasons(run), [
    { text: 'mine: no waiting', cases: 2, encodings: ['WFI_A1', 'ADD_r_A1'] },
    { text: 'mine lacks SWP_A1', cases: 1, encodings: ['SWP_A1'] },
  ]);
  t.deepEqual(missedByReason(run), [
    ['cases with it were skipped (mine lacks SWP_A1)', ['SWP_A1']],
    ['cases with it were skipped (mine: no waiting)', ['WFI_A1']],
    ['no compared case has reached it yet with its condition passing', ['MUL_A1']],
    ['the target declares it missing', ['SDIV_A1']],
  ]);
  for (let i = 0; i < 300; i++) skip(`reason ${i}`, 'WFI_A1');
  t.is(Object.keys(run.totals.skippedEncodings).length, 101);
});

test('a run writes a lacks list that matches what is wholly missing, and nothing that works', async (t) => {
  const [target, oracle] = [result('mine', { outcome: 'undefined' }, 'target'), result('qemu', {})];
  const gone = [...encodingsMatching(['SDIV', 'LDRB_i']), 'MUL_T1'];
  const run = runOf([
    ...gone.map((name) => missing(name, { results: [target, oracle] })),
    missing('UDIV_A1', { results: [target, oracle], trigger: apart(1).trigger }),
    missing('CLZ_A1', { results: [{ ...oracle, name: 'mine' }, target] }),
  ]);
  const directory = scratch(t);
  await writeReports(run, directory);
  const patterns = JSON.parse(readFileSync(join(directory, 'lacks.json'), 'utf8'));
  t.deepEqual(patterns, ['LDRB_i', 'MUL_T1', 'SDIV']);
  t.is(readFileSync(join(directory, 'lacks.txt'), 'utf8'), 'LDRB_i MUL_T1 SDIV\n');
  t.regex(words(await summaryText(run, 'out', plain)), /add out.lacks\.json .* omits 1 that work in part/);
});

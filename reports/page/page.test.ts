import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { type Browser, chromium } from 'playwright-core';
import { armdiff, FAULTY_M0 } from '../../harness/testing/cli.ts';
import { splitWords } from '../../oracle/process/words.ts';
import { writeReports } from '../files.ts';
import { apart, HOSTILE, hostileFinding, made, missing, result, runOf, scratch } from '../testing/findings.ts';

const candidates = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)));
const executablePath = process.env.ARMDIFF_CHROMIUM || candidates.find(existsSync);
const inBrowser = executablePath || process.env.CI === 'true' ? test.serial : test.skip;

let browser: Browser | undefined;
test.after.always(() => browser?.close());

/** Opens a run's page from disk. Any error, dialog or request for something else fails the test. */
async function open(t, run, { hash = '', directory = undefined, ...options } = {}) {
  if (!executablePath) throw new Error('Chromium is not on PATH, and ARMDIFF_CHROMIUM does not name it');
  browser ??= await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  directory ??= scratch(t);
  if (run) await writeReports(run, directory);
  const url = pathToFileURL(join(directory, 'index.html')).href;
  const context = await browser.newContext({ permissions: ['clipboard-read', 'clipboard-write'], ...options });
  t.teardown(() => context.close());
  const page = await context.newPage();
  page.on('pageerror', (error) => t.fail(error.message));
  page.on('console', (message) => t.fail(message.text()));
  page.on('dialog', () => t.fail('a dialog opened'));
  page.on('request', (request) => request.url().startsWith(url) || t.fail(request.url()));
  await page.goto(url + hash);
  const ids = (selector) => page.$$eval(selector, (all) => all.map(({ id }) => id));
  return {
    page,
    url,
    shown: () => ids('.cause:not([hidden]) .finding:not([hidden])'),
    opened: () => ids('.cause[open] .finding[open]'),
    clipboard: () => page.evaluate(() => navigator.clipboard.readText()),
    file: (name) => readFileSync(join(directory, name), 'utf8'),
  };
}

function mixedRun() {
  const run = runOf([made(), apart(1, { id: 'B-register', hits: 1, baseline: 'still-there' })], {
    fixed: [apart(2, { id: 'gone', hits: 0 })],
  });
  run.findings.push({ ...hostileFinding(), hits: 50 });
  run.totals.bins = { ADD_r_A1: { carry: 2, overflow: 0 } };
  run.totals.behaviours = { MUL_A1: { [HOSTILE]: 2 } };
  run.notes = [HOSTILE];
  return run;
}

inBrowser('the page leads with the verdict and shows a finding whole', async (t) => {
  const { page, opened, clipboard, file } = await open(t, mixedRun());
  t.is(await page.textContent('h1'), '1 new finding (1 still there, 1 known, 1 fixed)');
  t.deepEqual(await opened(), ['ADC_r_A1-flags']);
  const finding = page.locator('#ADC_r_A1-flags');
  t.is((await finding.locator('.bits code').allTextContents()).join(''), (0xe0b10002).toString(2));
  t.deepEqual((await finding.locator('.field span').allTextContents()).slice(0, 4), ['cond', 'S', 'Rn', 'Rd']);
  t.deepEqual(await finding.locator('.differs th').allTextContents(), ['apsr', 'APSR.C']);
  t.deepEqual(await finding.locator('mark').allTextContents(), ['4', '6', '0', '1']);
  for (const [button, extension] of [
    ['Copy Markdown', 'md'],
    ['Copy reproducer', 's'],
    ['Copy case', 'json'],
  ]) {
    await finding.getByText(button).click();
    t.is(await clipboard(), file(`findings/ADC_r_A1-flags.${extension}`));
  }
  for (const button of ['Save reproducer', 'Save case']) {
    const [download] = await Promise.all([page.waitForEvent('download'), finding.getByText(button).click()]);
    t.is(readFileSync(await download.path(), 'utf8'), file(`findings/${download.suggestedFilename()}`));
  }
  t.is(await page.locator('svg .line').count(), 2);

  t.is(await page.locator('script').count(), 1);
  t.true((await page.textContent('.note:not([hidden])')).startsWith('<script>alert(1)</script>"\'|``'));
  t.true((await page.textContent('blockquote')).includes('&amp; *x* \\x1b[31m\\u202e'));
});

inBrowser('the keyboard filters, sorts, steps through findings and reads the map', async (t) => {
  const { page, shown, opened, clipboard } = await open(t, mixedRun());
  await page.keyboard.press('j');
  t.deepEqual(await opened(), ['B-register']);
  t.regex(page.url(), /#cause-/);
  await page.keyboard.type('pn');
  t.true(page.url().endsWith('#B-register'));
  await page.keyboard.press('c');
  t.regex(await clipboard(), /^armdiff run .*B-register\.json --target mine --oracle qemu$/);
  await page.keyboard.type('/known apsr.c');
  t.deepEqual(await shown(), ['known-a+b']);
  await page.fill('#filter', '');
  await page.selectOption('#sort', 'hits');
  t.deepEqual(await shown(), ['known-a+b', 'ADC_r_A1-flags', 'B-register', 'fixed-gone']);
  await page.selectOption('#status', 'fixed');
  t.deepEqual(await shown(), ['fixed-gone']);

  await page.focus('#find-encoding');
  await page.keyboard.press('Tab');
  await page.keyboard.press('ArrowRight');
  t.is(await page.textContent('#readout'), 'ADD_r_A1: 2 cases. 1 of 2 bins reached: carry (2). Not reached: overflow.');
  await page.keyboard.press('ArrowLeft');
  await page.keyboard.press('Enter');
  t.true(await page.isVisible('#ADC_r_A1-flags .body'), 'a link from the map undoes the filter');
});

inBrowser('a link opens its finding, on a narrow screen and in the dark', async (t) => {
  const options = { hash: '#known-a%2Bb', colorScheme: 'dark', viewport: { width: 360, height: 700 } };
  const { page, opened } = await open(t, mixedRun(), options);
  t.true((await opened()).includes('known-a+b'));
  t.is(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const brightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  t.true((await brightness()) < 60);
  await page.click('#theme');
  t.true((await brightness()) > 200);
});

inBrowser('1,000 findings are listed a part at a time, and each can be reached', async (t) => {
  const findings = Array.from({ length: 1000 }, (_, i) => made({ id: `N${i}-flags`, hits: i }));
  const { page, shown, opened } = await open(t, runOf(findings));
  t.is((await shown()).length, 8);
  await page.keyboard.type('/n17-\n');
  t.deepEqual(await opened(), ['N17-flags']);
  await page.fill('#filter', '');
  await page.click('.more');
  t.is((await shown()).length, 1000);
});

/** Findings of one cause, whose title names them all. */
function alike() {
  const symptom = { severity: 'flags', bits: { fpscr: '0x80' }, stuck: 'clear' };
  const words = { VMLS_A1: 'f2210d12', VABD_A1: 'f3210d02', VADD_A1: 'f2010d02' };
  return Object.entries(words).map(([encoding, word], i) =>
    made({ id: `${encoding}-fpscr`, encoding, symptom, hits: 9 - i, case: { ...made().case, code: [word] } }),
  );
}

inBrowser('a search finds a finding by its own name, word or trigger, and a cause by its title', async (t) => {
  const { page, shown, opened } = await open(t, runOf([...alike(), apart(7)]));
  t.regex(await page.textContent('#cause-fpscr-idc-not-set .what b'), /VABD/);
  for (const [typed, ...ids] of [
    ['VABD', 'VABD_A1-fpscr'],
    ['0xf2010d02', 'VADD_A1-fpscr'],
    ['imm5 is 7', 'N7_A1-flags'],
    ['idc vmls', 'VMLS_A1-fpscr'],
  ]) {
    await page.fill('#filter', typed);
    t.deepEqual(await shown(), ids, typed);
    await page.keyboard.press('Enter');
    t.true((await opened()).includes(ids[0]) && page.url().endsWith(`#${ids[0]}`), typed);
  }
  await page.fill('#filter', 'fpscr.idc');
  t.is((await shown()).length, 3);
});

inBrowser('a search for a diagnosis finds all that share it, and Enter prefers the finding so named', async (t) => {
  const shared = { change: 'SMULL-as-UMULL', text: 'SMULL runs as UMULL' };
  const evidence = { wrong: 9, right: 9 };
  const diagnoses = {
    SMULL_A1: { ...shared, ...evidence },
    SMULL_T1: { change: 'unsigned', text: 'its operands are unsigned', ...evidence, alike: [shared] },
    UMULL_A1: { change: 'C-kept', text: 'APSR.C is left as it was', ...evidence },
  };
  const findings = Object.entries(diagnoses).map(([id, diagnosis]) => made({ id, encoding: id, diagnosis }));
  const { page, shown } = await open(t, runOf([...findings, apart(7)]));
  for (const [typed, ...ids] of [
    ['runs as umull', 'SMULL_A1', 'SMULL_T1'],
    ['unsigned', 'SMULL_T1'],
    ['umull', 'SMULL_A1', 'SMULL_T1', 'UMULL_A1'],
  ]) {
    await page.fill('#filter', typed);
    t.deepEqual((await shown()).sort(), ids, typed);
  }
  await page.keyboard.press('Enter');
  t.true(page.url().endsWith('#UMULL_A1'));
});

inBrowser('the keys and the address follow the finding that was linked to or clicked', async (t) => {
  const { page, url, clipboard } = await open(t, runOf([apart(7), ...alike()]), { hash: '#VABD_A1-fpscr' });
  const isCurrent = async (id) => {
    t.is(await page.evaluate(() => location.hash), `#${id}`);
    for (const key of ['c', 'm']) {
      await page.keyboard.press(key);
      t.true((await clipboard()).includes(`${id}.json`), `${key} ${id}`);
    }
  };
  await page.evaluate(() => document.activeElement.blur());
  await isCurrent('VABD_A1-fpscr');
  await page.click('#VADD_A1-fpscr > summary');
  await isCurrent('VADD_A1-fpscr');
  await page.click('#VABD_A1-fpscr .instruction h3');
  await isCurrent('VABD_A1-fpscr');
  await page.click('#VADD_A1-fpscr .link');
  t.is(await clipboard(), `${url}#VADD_A1-fpscr`);
  await page.click('#VADD_A1-fpscr > summary');
  t.is(await page.evaluate(() => location.hash), '#cause-fpscr-idc-not-set');
  await page.click('#cause-fpscr-idc-not-set > summary');
  t.is(await page.evaluate(() => location.href), url);
});

inBrowser('a link outlasts the fix of its finding, and an unknown one says so', async (t) => {
  const { page, opened } = await open(t, { ...mixedRun(), baseline: [resolve('monday')] }, { hash: '#gone' });
  t.true((await opened()).includes('fixed-gone'));
  t.regex(await page.textContent('h1 + p'), /baseline monday$/);
  t.false(await page.isVisible('#unknown-anchor'));
  await page.evaluate(() => location.assign('#no%20such%'));
  t.regex(await page.locator('#unknown-anchor:visible').textContent(), /nothing named "no%20such%"/);
  await page.click('nav a[href="#coverage"]');
  t.false(await page.isVisible('#unknown-anchor'));
});

inBrowser('on a phone, every digit of a 64-bit value is in sight', async (t) => {
  const results = [
    result('a long name for it', { d0: '0x3ff0000000000001' }, 'target'),
    result('qemu', { d0: '0x3ff0000000000002' }),
  ];
  const finding = made({ fields: ['d0'], results, case: { format: 1, isa: 'a32', code: ['ee310b02'], initial: {} } });
  const { page } = await open(t, runOf([finding]), { viewport: { width: 320, height: 700 } });
  const spare = await page.$$eval('mark', (marks) =>
    marks.map((mark) => mark.closest('.scroll').getBoundingClientRect().right - mark.getBoundingClientRect().right),
  );
  t.is(spare.length, 2);
  t.true(spare.every((pixels) => pixels >= 0));
});

inBrowser('the lacks list can be copied', async (t) => {
  const results = [result('mine', { outcome: 'undefined' }, 'target'), result('qemu', {})];
  const { page, clipboard } = await open(t, runOf([missing('SDIV_A1', { results })]));
  await page.getByText('Copy as JSON').click();
  t.is(await clipboard(), '["SDIV_A1"]\n');
});

inBrowser('a page that is made in another folder says which path of a command is no longer right', async (t) => {
  const run = runOf([made()]);
  const backends = [{ ...run.backends[0], name: 'cmd:build/adapter -v' }, run.backends[1]];
  const { page } = await open(t, { ...run, backends });
  t.regex(await page.textContent('.body'), /Mend the path build\/adapter first/);
});

inBrowser("a real run's page says why an encoding did not run, and its commands work as printed", async (t) => {
  const cwd = scratch(t);
  const only = ['--only', '^(LSR_i|MUL)_', '--cases', '600', '--seed', '1', '--jobs', '1'];
  await armdiff(['fuzz', '--target', FAULTY_M0, '--oracle', 'core', ...only, '--out', "it's a run"], { cwd });
  await armdiff(['report', "it's a run", '--out', 'elsewhere'], { cwd });
  const { page } = await open(t, undefined, { directory: join(cwd, 'elsewhere') });
  await page.getByText('see why').click();
  t.regex(await page.locator('#skipped dd:visible').first().textContent(), /^MUL_T1/);
  t.regex(await page.textContent('#missed dl'), /cases with it were skipped \(tiny-thumb.*MUL_T1/);
  t.true((await page.textContent('.body')).includes(`Run it in ${cwd}`));
  const statuses = [];
  for (const name of ['command', 'accept', 'command']) {
    const [, ...words] = splitWords(await page.locator(`[data-text="${name}"]`).first().textContent());
    statuses.push((await armdiff(words, { cwd })).status);
  }
  t.deepEqual(statuses, [1, 0, 0]);
});

import test from 'ava';
import { readCases } from '../../corpora/case/read.ts';
import { packageFile } from '../../corpora/package.ts';
import { REFERENCE_FILES, recordedFile } from '../../corpora/regression/shipped.ts';
import { CPU_NAMES, isAmong, PROFILES } from '../../emulator/profile.ts';
import { Batch } from '../../oracle/batch.ts';
import { trace } from '../../oracle/core/trace.ts';
import { openBackend } from '../../oracle/open.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { Exporter } from '../corpus/export.ts';
import { recordingSettings } from '../corpus/recording.ts';
import { loadKnown } from '../excuse/load.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import { replay } from './replay.ts';

const known = loadKnown();
const backends = [await openBackend('core'), await openBackend('qemu')];
test.after.always(() => Promise.all(backends.map((backend) => backend.close())));

async function passesWhole(t, paths) {
  // Those that rest on a chip's behaviour are not QEMU's to run.
  const onChip = [...readCases(paths)].filter(
    (c) => c.profile.chip && Batch.of([c]).referenceRuns[0].behaviours.length > 0,
  );
  for (const target of backends) {
    const { cases, passed, failures, skipReasons, errors } = await replay({ target, paths });
    const skipped = target.architectureOnly ? onChip.length : 0;
    // The corpus is recorded on QEMU 7.2, so it has cases for what a later one has broken.
    const broken = known.filter(({ introducedIn }) => introducedIn).map(({ id }) => `known divergence ${id}`);
    const others = Object.entries(skipReasons).filter(([reason]) => !broken.includes(reason));
    const excused = broken.reduce((total, reason) => total + (skipReasons[reason] ?? 0), 0);
    t.deepEqual(
      { passed, failures, skipped: others.map(([, count]) => count), errors },
      { passed: cases - skipped - excused, failures: [], skipped: skipped > 0 ? [skipped] : [], errors: [] },
    );
  }
}

test.serial('the reference files pass whole on the core and on QEMU', (t) => {
  const unlisted = ['reference-cortex-m', 'privileged-and-classic'].map((name) =>
    packageFile(`corpora/regression/${name}.jsonl`),
  );
  return passesWhole(t, [...REFERENCE_FILES, ...unlisted]);
});

/** The encodings that the file's cases start with, their condition passing. */
function executedIn(file) {
  const names = new Set();
  for (const parsed of readCases([file])) {
    for (const { instruction, cpu } of trace(parsed, 1)) if (cpu.passed) names.add(instruction.encoding?.name);
  }
  return names;
}

/** Of encodings that no known divergence names, those whose cases do not meet one either. */
async function withoutDivergence(cpu, privileged, names) {
  const settings = { ...recordingSettings(cpu, privileged), only: `^(${names.join('|')})$` };
  const exporter = new Exporter(new BackendSet(...backends), known, settings);
  for await (const _ of exporter.lines());
  const explained = exporter.summary.shortfalls.filter(({ reason }) => reason.includes('known divergence'));
  return names.filter((name) => !explained.some(({ encoding }) => encoding === name));
}

for (const cpu of CPU_NAMES) {
  for (const privileged of [false, true]) {
    const file = recordedFile(cpu, privileged);
    const title = `${cpu}${privileged ? ', privileged' : ''}`;
    test.serial(`${title}: the corpus passes whole on the core and on QEMU`, (t) => passesWhole(t, [file]));

    test(`${title}: every encoding has a case or a known divergence`, async (t) => {
      const executed = executedIn(file);
      const excuses = known.filter(
        ({ backend, when }) => backend === 'qemu' && isAmong(PROFILES[cpu], when.cpu ?? [cpu]),
      );
      const excused = new Set(excuses.flatMap(({ when }) => when.encodings ?? []));
      const { names } = new EncodingSet(recordingSettings(cpu, privileged));
      const missing = names.filter((name) => !executed.has(name) && !excused.has(name));
      const unexplained = missing.length > 0 ? await withoutDivergence(cpu, privileged, missing) : [];
      t.deepEqual(unexplained, [], 'run "npm run record"');
    });
  }
}

/** Records the shipped corpus from QEMU: `npm run record`, or for some profiles `npm run record -- armv6 cortex-m0`. */

import { rmSync } from 'node:fs';
import { basename } from 'node:path';
import { parseChoice } from '../corpora/case/parse/value.ts';
import { recordedFile } from '../corpora/regression/shipped.ts';
import { CPU_NAMES } from '../emulator/profile.ts';
import { BackendSet } from '../harness/compare/backend-set.ts';
import { Exporter, exportText } from '../harness/corpus/export.ts';
import { recordingSettings } from '../harness/corpus/recording.ts';
import { writeCases } from '../harness/corpus/write-files.ts';
import { loadKnown } from '../harness/excuse/load.ts';

const named = process.argv.slice(2).map((name) => parseChoice(name, CPU_NAMES, []));

await BackendSet.using(['core', 'qemu'], async (backendSet) => {
  for (const cpu of named.length > 0 ? named : CPU_NAMES) {
    for (const privileged of [false, true]) {
      const file = recordedFile(cpu, privileged);
      const exporter = new Exporter(backendSet, loadKnown(), recordingSettings(cpu, privileged));
      await writeCases(file, exporter.lines());
      const { summary } = exporter;
      if (summary.vectors === 0) rmSync(file);
      if (summary.vectors === 0 || summary.findings.length > 0) process.exitCode = 1;
      console.log(`== ${basename(file)}\n${exportText(summary)}`);
    }
  }
});

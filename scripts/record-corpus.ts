/** Records the shipped corpus from QEMU: `npm run record`, or for some profiles `npm run record -- armv6 cortex-m0`. */

import { rmSync } from 'node:fs';
import { basename } from 'node:path';
import { parseChoice } from '../corpora/case/parse/value.ts';
import { recordedFile } from '../corpora/regression/shipped.ts';
import { CPU_NAMES } from '../emulator/profile.ts';
import { Panel } from '../harness/compare/panel.ts';
import { loadKnown } from '../harness/excuse/load.ts';
import { Exporter, exportText } from '../harness/replay/export.ts';
import { writeCases } from '../harness/replay/files.ts';
import { recordingSettings } from '../harness/replay/recording.ts';

const named = process.argv.slice(2).map((name) => parseChoice(name, CPU_NAMES, []));

await Panel.using(['core', 'qemu'], async (panel) => {
  for (const cpu of named.length > 0 ? named : CPU_NAMES) {
    for (const privileged of [false, true]) {
      const file = recordedFile(cpu, privileged);
      const exporter = new Exporter(panel, loadKnown(), recordingSettings(cpu, privileged));
      await writeCases(file, exporter.lines());
      const { summary } = exporter;
      if (summary.vectors === 0) rmSync(file);
      if (summary.vectors === 0 || summary.findings.length > 0) process.exitCode = 1;
      console.log(`== ${basename(file)}\n${exportText(summary)}`);
    }
  }
});

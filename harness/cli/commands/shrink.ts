import type { Command } from 'commander';
import { parseRam } from '../../../corpora/case/ram.ts';
import { readCaseEntries } from '../../../corpora/case/read.ts';
import { printable } from '../../../reports/escape.ts';
import { paintFor } from '../../../reports/terminal.ts';
import { findingText } from '../../../reports/text.ts';
import { list, plural } from '../../../reports/view/words.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { writeCases } from '../../corpus/write-files.ts';
import { findingsIn } from '../../diagnose/stored-cases.ts';
import { loadKnown } from '../../excuse/load.ts';
import {
  type BackendSetOptions,
  backendNames,
  EXIT_DIFFERS,
  EXIT_SAME,
  printJson,
  withBackendSetOptions,
  withExamples,
} from '../options.ts';

async function shrinkCommand(paths: string[], options: BackendSetOptions & { out?: string }): Promise<number> {
  const { out, json } = options;
  const entries = readCaseEntries(paths);
  const known = loadKnown(options.known);
  const ram = options.ram === undefined ? undefined : parseRam(options.ram);
  const names = backendNames(options);
  const { findings, skipped } = await BackendSet.using(
    names,
    (backendSet) => findingsIn(backendSet, known, entries, ram ?? backendSet.backends[0].ram),
    options.ignore,
  );
  for (const line of skipped) console.error(printable(line));
  const cases = findings.map((finding) => JSON.stringify(finding.case));
  if (json) {
    const listed = findings.map(({ id, encoding, fields, known, case: c }) => ({
      id,
      encoding,
      fields,
      known,
      case: c,
    }));
    printJson({ cases: entries.length - skipped.length, skipped: skipped.length, findings: listed });
  } else {
    for (const finding of findings) console.error(await findingText({ ...finding, hits: 0 }, paintFor(process.stderr)));
  }
  if (findings.length === 0) {
    console.error(printable(`Nothing to shrink: ${list(names)} agree.${out ? ` ${out} was not written.` : ''}`));
  } else if (out !== undefined || !json) {
    await writeCases(out, cases);
    if (out !== undefined) console.error(`Wrote ${plural(cases.length, 'case')} to ${out}`);
  }
  return findings.some((finding) => !finding.known) ? EXIT_DIFFERS : EXIT_SAME;
}

export function addShrink(program: Command): void {
  const command = program
    .command('shrink')
    .description('cut a case on which the backends differ down to the fewest instructions and the simplest state')
    .argument('<case...>', 'case files, or - for standard input')
    .option('--out <file>', 'write the shrunk cases here (default: standard output, one a line)');
  withExamples(
    withBackendSetOptions(command),
    'armdiff shrink long.json --target module:./adapter.js --out short.json',
  );
  command.action(async (paths: string[], options: BackendSetOptions & { out?: string }) => {
    process.exitCode = await shrinkCommand(paths, options);
  });
}

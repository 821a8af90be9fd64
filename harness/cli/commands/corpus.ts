import type { Command } from 'commander';
import { readCaseEntries } from '../../../corpora/case/read.ts';
import { BackendError, InputError } from '../../../corpora/text/errors.ts';
import { splitBackends } from '../../../oracle/open.ts';
import { number, plural } from '../../../reports/view/words.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { addToCorpus } from '../../corpus/add.ts';
import { Exporter, type ExportSettings, exportText } from '../../corpus/export.ts';
import { minimize } from '../../corpus/minimize.ts';
import { writeCases } from '../../corpus/write-files.ts';
import { loadKnown } from '../../excuse/load.ts';
import { allowCoreAsOracle } from '../default-oracle.ts';
import {
  type BackendSetOptions,
  backendNames,
  cpuOption,
  EXIT_DIFFERS,
  isaOption,
  print,
  printJson,
  ramOption,
  wholeNumber,
  withExamples,
  withKnownOption,
} from '../options.ts';
import { addAccept } from './corpus-accept.ts';
import { addPin } from './corpus-pin.ts';

const OWN_CORPUS = 'armdiff-corpus.jsonl';
const MOST_VECTORS = 10_000;

interface Output {
  out?: string;
  json?: boolean;
}

function withOutput(command: Command): Command {
  return command
    .option('--out <file>', 'write the cases here (default: standard output, one a line)')
    .option('--json', 'print the totals as one JSON object; needs --out')
    .hook('preAction', () => {
      const { json, out } = command.opts<Output>();
      if (json && out === undefined) throw new InputError('--json needs --out, since the cases would share its output');
    });
}

/** The totals make way where the cases take standard output. */
function printTotals({ out, json }: Output, totals: object, text: string): void {
  if (json) printJson(totals);
  else if (out === undefined) console.error(text);
  else print(text);
}

function addAdd(corpus: Command): void {
  const command = corpus
    .command('add')
    .description('promote findings or other cases to your regression corpus')
    .argument('<paths...>', 'case files, folders or run directories')
    .option('--to <file>', 'the corpus', OWN_CORPUS)
    .option('--oracle <backend>', 'what records the result of a case without `expected`', 'qemu')
    .option('--json', 'print one JSON object')
    .hook('preAction', allowCoreAsOracle);
  withExamples(command, 'armdiff corpus add nightly/findings/SUB_r_A1-flags.json --to test/arm.jsonl');
  command.action(async (paths: string[], { to, oracle, json }: { to: string; oracle: string; json?: boolean }) => {
    const result = await addToCorpus(to, readCaseEntries(paths), splitBackends(oracle));
    if (json) return printJson(result);
    for (const note of result.notes) console.error(note);
    const again = result.duplicates > 0 ? ` (${number(result.duplicates)} already there)` : '';
    print(`Added ${plural(result.added, 'case')}${again}; ${to} has ${number(result.cases)}`);
  });
}

function addMinimize(corpus: Command): void {
  const command = corpus
    .command('minimize')
    .description('keep a smallest set of cases that runs the same encodings with the same outcomes')
    .argument('<paths...>', 'case files or folders');
  withExamples(withOutput(command), `armdiff corpus minimize ${OWN_CORPUS} --out smoke.jsonl`);
  command.action(async (paths: string[], options: Output) => {
    const entries = readCaseEntries(paths);
    const { kept, coverage } = minimize(entries.map(({ parsed }) => parsed));
    const texts = kept.map((i) => entries[i].text);
    await writeCases(options.out, texts);
    const text = `Kept ${number(kept.length)} of ${plural(entries.length, 'case')}, with the same coverage`;
    printTotals(options, { cases: entries.length, kept: kept.length, coverage }, text);
  });
}

function addExport(corpus: Command): void {
  const command = corpus
    .command('export')
    .description('write single-instruction test vectors, each with the full final state agreed by the core and QEMU')
    .addOption(cpuOption('the CPU (default: armv8-a)'))
    .addOption(isaOption('one instruction set only'))
    .option('--only <regex>', 'only encodings whose names match, such as ^SMULL or _T1$')
    .option('--privileged', 'with privileged state')
    .addOption(ramOption())
    .option('-n, --count <n>', 'how many vectors an encoding', wholeNumber(1, MOST_VECTORS), 10)
    .option('--seed <n>', 'the same seed gives the same vectors', wholeNumber(0), 1)
    .option('--compact', 'zero the registers that do not matter, and leave out of `expected` what stays zero')
    .option('--oracle <backends>', 'what must agree with the core, separated by commas', 'qemu');
  withExamples(withOutput(withKnownOption(command)), 'armdiff corpus export --cpu armv4t --count 100 --out v4t.jsonl');
  command.action(async (options: ExportSettings & Output & Omit<BackendSetOptions, 'target'>) => {
    const known = loadKnown(options.known);
    await BackendSet.using(backendNames({ ...options, target: 'core' }), async (backendSet) => {
      const exporter = new Exporter(backendSet, known, options);
      const { summary } = exporter;
      const orNothing = async function* (): AsyncGenerator<string> {
        yield* exporter.lines();
        if (summary.vectors === 0) throw new BackendError(`nothing was exported\n${exportText(summary)}`);
      };
      await writeCases(options.out, orNothing());
      printTotals(options, summary, exportText(summary));
      if (summary.findings.length > 0) process.exitCode = EXIT_DIFFERS;
    });
  });
}

export function addCorpus(program: Command): void {
  const corpus = program.command('corpus').description('keep a regression corpus, known divergences and test vectors');
  withExamples(corpus, 'armdiff corpus add nightly', 'armdiff corpus export --cpu cortex-m0 --out m0.jsonl');
  for (const add of [addAdd, addMinimize, addAccept, addPin, addExport]) add(corpus);
}

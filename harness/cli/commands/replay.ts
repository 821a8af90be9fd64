import type { Command } from 'commander';
import { withRefusals } from '../../../corpora/campaign/unsupported.ts';
import type { CaseEntry } from '../../../corpora/case/read.ts';
import { BackendError, InputError, messageOf } from '../../../corpora/text/errors.ts';
import type { CpuName } from '../../../emulator/profile.ts';
import { JunitWriter } from '../../../reports/junit.ts';
import { paintFor } from '../../../reports/terminal.ts';
import { failureDetail, failureLine } from '../../replay/checker.ts';
import { checkSound, replay, totalsText } from '../../replay/replay.ts';
import type { Verdict } from '../../replay/verdicts.ts';
import {
  type BackendSetOptions,
  cpuOption,
  EXIT_DIFFERS,
  EXIT_SAME,
  type Minimums,
  previousOption,
  print,
  printJson,
  shortfall,
  withBackendSetOptions,
  withExamples,
  withMinimums,
} from '../options.ts';

interface Options extends BackendSetOptions, Minimums {
  strict?: boolean;
  cpu?: CpuName;
  privileged?: boolean;
  junit?: string;
}

/** How many failures are shown in full. The others get a line each. */
const IN_FULL = { terminal: 5, junit: 1000 };

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs a replay whose JUnit file says so if it does not come to a verdict. */
async function reporting(junit: JunitWriter | undefined, work: () => Promise<number>): Promise<number> {
  if (!junit) return work();
  const end = (message?: string): void => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    if (message !== undefined) junit.add({ name: 'replay', status: 'error', message });
    junit.close();
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    end(`interrupted by ${signal}`);
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  const status = await work().catch((error: unknown) => {
    end(messageOf(error));
    throw error;
  });
  end();
  return status;
}

async function replayCommand(paths: string[], options: Options): Promise<number> {
  if (/\.jsonl?$/i.test(options.junit ?? '')) {
    throw new InputError(`--junit ${options.junit}: this looks like a case file; name the XML file to write`);
  }
  const junit = options.junit === undefined ? undefined : new JunitWriter(options.junit);
  let failures = 0;
  const observe = async ({ parsed, where }: CaseEntry, verdict: Verdict): Promise<void> => {
    const test = { name: parsed.name ?? where, group: where.replace(/:\d+$/, ''), status: verdict.status };
    if (verdict.status === 'passed') return junit?.add({ ...test, message: '' });
    if (verdict.status === 'skipped')
      return junit?.add({ ...test, message: withRefusals(verdict.reason, verdict.refusals) });
    failures++;
    const detail = junit && failures <= IN_FULL.junit ? await failureDetail(parsed, verdict) : undefined;
    junit?.add({ ...test, message: failureLine(where, verdict), detail });
    if (options.json) return;
    print(failureLine(parsed.name === undefined ? where : `${where}: ${parsed.name}`, verdict));
    if (failures <= IN_FULL.terminal) print(`${await failureDetail(parsed, verdict, paintFor(process.stdout))}\n`);
  };
  return reporting(junit, async () => {
    const summary = await replay({ ...options, paths }, (entry, verdict) =>
      junit || verdict.status === 'failed' ? observe(entry, verdict) : undefined,
    );
    for (const message of summary.errors) junit?.add({ name: 'bad line', status: 'failed', message });
    if (options.json) printJson(summary);
    else print(totalsText(summary));
    checkSound(summary);
    const tooLittle = shortfall(options, { cases: summary.passed + summary.failed, encodings: summary.encodings });
    if (tooLittle) throw new BackendError(tooLittle);
    return summary.failed > 0 ? EXIT_DIFFERS : EXIT_SAME;
  });
}

export function addReplay(program: Command): void {
  const command = program
    .command('replay')
    .description('check stored cases against their `expected`, or against the oracle where they have none')
    .argument('[paths...]', 'case files, folders, run directories, or - for standard input (default: shipped corpus)')
    .addOption(cpuOption("only this CPU's cases (default: all; of the shipped corpus, those of the target's CPUs)"))
    .option('--privileged', "also the shipped corpus's privileged cases")
    .option('--strict', 'also check the stated values that the architecture leaves UNKNOWN')
    .option('--junit <file>', 'also write the results as JUnit XML');
  withExamples(
    withBackendSetOptions(withMinimums(command)).addOption(previousOption()),
    'armdiff replay --cpu cortex-m0 --target module:./adapter.js --junit results.xml',
    'armdiff replay armdiff-corpus.jsonl --target qemu',
  );
  command.action(async (paths: string[], options: Options) => {
    process.exitCode = await replayCommand(paths, options);
  });
}

import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { holdsRun, readRunPins } from '../../../corpora/campaign/directory.ts';
import type { Finding } from '../../../corpora/campaign/finding.ts';
import { caseFiles, OWN_KNOWN_FILE, readCaseEntries } from '../../../corpora/case/read.ts';
import type { Config } from '../../../corpora/config/config.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { printable, shellWord } from '../../../reports/escape.ts';
import { list, plural } from '../../../reports/view/words.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { type Acceptance, type Accepted, acceptCauses, acceptFindings } from '../../corpus/accept.ts';
import { causesNamed, latestRun } from '../../corpus/find-causes.ts';
import { pinsFromRun, pinsOn } from '../../corpus/pin.ts';
import { findingsIn } from '../../diagnose/stored-cases.ts';
import { loadKnown } from '../../excuse/load.ts';
import { isUnpinned } from '../../excuse/notes.ts';
import { recordOf } from '../../excuse/stored-departure.ts';
import {
  type BackendSetOptions,
  backendNames,
  print,
  printJson,
  withBackendSetOptions,
  withExamples,
} from '../options.ts';

interface Options extends BackendSetOptions, Partial<Acceptance> {
  to: string;
  run?: string;
  all?: boolean;
  configured?: Config;
}

async function acceptStored(paths: string[], options: Options, command: Command): Promise<Accepted> {
  const { reason } = options;
  if (reason === undefined) throw new InputError('--reason must say why the divergence is accepted');
  const entries = readCaseEntries(paths);
  const known = loadKnown(options.known);
  const chosen = ['target', 'oracle'].some((name) => command.getOptionValueSource(name) === 'cli');
  const files = caseFiles(paths);
  const records = files.map((file) => (chosen ? undefined : recordOf(file)));
  const names = backendNames(options);
  const acceptance = { ...options, reason };
  const result = records.every((record): record is Finding => record !== undefined)
    ? await acceptFindings(options.to, records, known, acceptance, async (entry, finding) =>
        pinsFromRun(join(dirname(files[records.indexOf(finding)]), '..'), entry),
      )
    : await BackendSet.using(
        names,
        async (backendSet) => {
          const { findings } = await findingsIn(backendSet, known, entries);
          return acceptFindings(options.to, findings, known, acceptance, async (entry) =>
            (await pinsOn(backendSet, [entry])).get(entry),
          );
        },
        options.ignore,
      );
  if (result.accepted.length + result.already.length > 0) return result;
  throw new InputError(`nothing to accept: ${list(names)} agree; name the backend that differs with --target`);
}

/** A run directory among the words stands for `--run`. */
async function acceptNamed(ids: string[], paths: string[], options: Options): Promise<Accepted> {
  const runs = [...paths, ...(options.run === undefined ? [] : [options.run])];
  if (runs.length > 1 || !paths.every(holdsRun)) {
    throw new InputError(ids.length > 0 ? `${ids[0]}: no such file or folder` : 'causes come from one run directory');
  }
  if (options.exact) throw new InputError('--exact is for a finding, not for a cause');
  const run = runs[0] ?? latestRun();
  if (run === undefined) {
    throw new InputError(
      `${ids.length > 0 ? `${ids[0]}: no such file or folder. ` : ''}For a cause, name its run with --run`,
    );
  }
  if (runs.length === 0) console.error(printable(`Using the latest run, ${run}`));
  const { campaign, causes } = causesNamed(run, options.all ? [] : ids);
  if (causes.length === 0) throw new InputError(`nothing to accept: ${run} has no cause that is not known`);
  const result = await acceptCauses(options.to, campaign, causes, options, readRunPins(run));
  const refused = `${list(result.refused ?? [])} cannot be accepted: no case of it gives a wrong result when run on its own`;
  if (result.refused?.length === causes.length) throw new InputError(refused);
  if (result.refused) console.error(printable(refused));
  return result;
}

async function acceptCommand(words: string[], options: Options, command: Command): Promise<void> {
  if (options.reason?.trim() === '') throw new InputError('--reason must say why the divergence is accepted');
  if (options.id?.trim() === '') throw new InputError('--id must not be empty');
  const ids = words.filter((word) => word !== '-' && !existsSync(word));
  const paths = words.filter((word) => !ids.includes(word));
  if (words.length === 0 && !options.all) throw new InputError("name a cause or a finding's case file, or give --all");
  if (ids.length > 0 && options.all) throw new InputError(`--all takes every cause, so leave out ${ids[0]}`);
  // The entries must go where the project's commands will read them.
  const configured = command.getOptionValueSource('to') === 'cli' ? undefined : options.configured?.known?.[0];
  const settled = { ...options, to: configured ?? options.to };
  const byCause = ids.length > 0 || options.all;
  const { accepted, already } = await (byCause
    ? acceptNamed(ids, paths, settled)
    : acceptStored(paths, settled, command));
  if (accepted.some(isUnpinned))
    console.error(
      printable(
        `The run has few pins or none, so a new fault can hide behind these entries. To pin: armdiff corpus pin ${shellWord(settled.to)} --target TARGET`,
      ),
    );
  if (options.json) return printJson({ file: settled.to, accepted, already });
  for (const id of already) print(printable(`Already known as ${id}`));
  for (const { id, backend, when, pins } of accepted) {
    print(
      printable(
        `Accepted ${id} for ${backend} in ${settled.to}, with ${plural(pins?.cases ?? 0, 'pin')}, when ${JSON.stringify(when)}`,
      ),
    );
  }
}

export function addAccept(corpus: Command): void {
  const command = corpus
    .command('accept')
    .description('turn a cause or a finding into a known divergence of the backend that departs from the core')
    .argument('[what...]', "a cause's id, or a finding's case file; any other case is run on --target and --oracle")
    .option('--run <dir>', 'the run that has the cause (default: the latest in armdiff-runs)')
    .option('--all', 'every cause of the run')
    .option('--reason <text>', 'why the backend may depart from the architecture (default for a cause: its title)')
    .option('--to <file>', 'your known divergences, unless the config file names them', OWN_KNOWN_FILE)
    .option('--id <name>', "the entry's name (default: the id of the cause or finding)")
    .option('--exact', "cover only a finding's instruction word, and not all of its encoding");
  withExamples(
    withBackendSetOptions(command),
    'armdiff corpus accept missing --run nightly --reason "Not written yet."',
    'armdiff corpus accept nightly/findings/SETEND_A1-outcome.json --reason "Big-endian data is not emulated."',
  );
  command.action((words: string[], options: Options) => acceptCommand(words, options, command));
}

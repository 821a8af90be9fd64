import type { Command } from 'commander';
import { holdsRun, readCampaign } from '../../../corpora/campaign/directory.ts';
import { OWN_KNOWN_FILE } from '../../../corpora/case/read.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { printable } from '../../../reports/escape.ts';
import { number, plural } from '../../../reports/view/words.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import type { PinCount } from '../../corpus/pin.ts';
import { pinDirectory, pinFile } from '../../corpus/pin.ts';
import type { BackendSetOptions } from '../options.ts';
import { backendNames, namesBackends, print, printJson, withBackendSetOptions, withExamples } from '../options.ts';

async function pinCommand(given: string[], options: BackendSetOptions, command: Command): Promise<void> {
  const paths = given.length > 0 ? given : options.known || [];
  if (paths.length === 0)
    throw new InputError(`there is no ./${OWN_KNOWN_FILE}; name a file of known divergences or a run directory`);
  const pinned: Record<string, PinCount[]> = {};
  for (const path of paths) {
    const isRun = holdsRun(path);
    // A run knows its backends, as it does when it is resumed.
    const names =
      isRun && !namesBackends(command) ? readCampaign(path).backends.map(({ name }) => name) : backendNames(options);
    pinned[path] = await BackendSet.using(
      names,
      (backendSet) => (isRun ? pinDirectory : pinFile)(backendSet, path),
      options.ignore,
    );
    if (options.json) continue;
    for (const { id, cases, wrong } of pinned[path]) {
      print(
        printable(
          `Pinned ${id} in ${path}: ${plural(cases, 'case')}, ${wrong === 0 ? 'none wrong, so it may be fixed' : `${number(wrong)} wrong`}`,
        ),
      );
    }
    if (pinned[path].length === 0) print(printable(`Pinned ${path}, which has no fault to tolerate`));
  }
  if (options.json) printJson({ pinned });
}

export function addPin(corpus: Command): void {
  const command = corpus
    .command('pin')
    .description(
      "record the target's present results for accepted entries or a run, so that any change in them is a finding",
    )
    .argument('[paths...]', 'files of known divergences, or run directories (default: the known divergences in use)');
  withExamples(
    withBackendSetOptions(command),
    'armdiff corpus pin --target cmd:./adapter',
    'armdiff corpus pin last-night',
  );
  command.action((paths: string[], options: BackendSetOptions) => pinCommand(paths, options, command));
}

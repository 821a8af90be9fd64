import type { Command } from 'commander';
import { printable } from '../../../reports/escape.ts';
import { loadKnown } from '../../excuse/load.ts';
import { jobsOption } from '../campaign-options.ts';
import { interruptible } from '../interrupt.ts';
import {
  type BackendSetOptions,
  backendNames,
  previousOption,
  print,
  printJson,
  withBackendOptions,
  withExamples,
} from '../options.ts';

export function addWorker(program: Command): void {
  const command = program
    .command('worker')
    .description('run the batches that "fuzz --queue" hands out, on the backends named here, until stopped')
    .requiredOption('--queue <url>', 'redis://HOST:PORT');
  withExamples(
    withBackendOptions(command).addOption(previousOption()).addOption(jobsOption()),
    'armdiff worker --queue redis://queue-host:6379 --target module:./adapter.js',
  );
  command.action(async (options: BackendSetOptions & { queue: string; jobs?: number }) => {
    const { workOnQueue } = await import('../../campaign/queue/worker.ts');
    const setup = { backends: backendNames(options), previous: options.previous, known: loadKnown(options.known) };
    const say = (text: string): void => console.error(printable(text));
    const batches = await interruptible((signal) =>
      workOnQueue({ url: options.queue, setup, jobs: options.jobs, signal, say }),
    );
    if (options.json) printJson({ batches });
    else print(`Batches run: ${batches}`);
  });
}

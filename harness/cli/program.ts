import { Command, CommanderError } from 'commander';
import { VERSION } from '../../corpora/package.ts';
import { BackendError, InputError } from '../../corpora/text/errors.ts';
import { EXIT_BACKEND, EXIT_BAD_INPUT, withExamples } from './options.ts';

const COMMANDS: Readonly<Record<string, () => Promise<(program: Command) => void>>> = {
  init: async () => (await import('./commands/init.ts')).addInit,
  fuzz: async () => (await import('./commands/fuzz.ts')).addFuzz,
  sweep: async () => (await import('./commands/sweep.ts')).addSweep,
  replay: async () => (await import('./commands/replay.ts')).addReplay,
  run: async () => (await import('./commands/run.ts')).addRun,
  trace: async () => (await import('./commands/trace.ts')).addTrace,
  report: async () => (await import('./commands/report.ts')).addReport,
  shrink: async () => (await import('./commands/shrink.ts')).addShrink,
  corpus: async () => (await import('./commands/corpus.ts')).addCorpus,
  cartridge: async () => (await import('./commands/cartridge.ts')).addCartridge,
  serve: async () => (await import('./commands/serve.ts')).addServe,
  worker: async () => (await import('./commands/worker.ts')).addWorker,
  runner: async () => (await import('./commands/runner.ts')).addRunner,
  setup: async () => (await import('./commands/setup.ts')).addSetup,
  doctor: async () => (await import('./commands/doctor.ts')).addDoctor,
  exec: async () => (await import('./commands/exec.ts')).addExec,
};

/** Runs the command that the words give, and sets the exit status. */
export async function runProgram(words: readonly string[]): Promise<void> {
  const program = new Command('armdiff')
    .description('Differential testing of 32-bit Arm emulators')
    .version(VERSION)
    .enablePositionalOptions()
    .exitOverride();
  withExamples(program, 'armdiff fuzz', 'armdiff run --asm "subs r0, r1, r2" --set r1=0x80000000 --set r2=1');

  // Loading all the commands takes longer than most of them run.
  const [named] = words;
  for (const load of Object.hasOwn(COMMANDS, named) ? [COMMANDS[named]] : Object.values(COMMANDS))
    (await load())(program);

  try {
    await program.parseAsync(words, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
    } else {
      const expected = error instanceof InputError || error instanceof BackendError;
      console.error(expected ? `armdiff: ${error.message}` : error);
      process.exitCode = error instanceof InputError ? EXIT_BAD_INPUT : EXIT_BACKEND;
    }
  }
}

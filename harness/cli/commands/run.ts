import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import type { ParsedCase } from '../../../corpora/case/case.ts';
import { messageOf } from '../../../corpora/text/errors.ts';
import type { Backend } from '../../../oracle/backend.ts';
import { Batch } from '../../../oracle/batch.ts';
import { openBackend } from '../../../oracle/open.ts';
import { partFor } from '../../../oracle/part.ts';
import { findTool } from '../../../oracle/tools/find.ts';
import { printable } from '../../../reports/escape.ts';
import { ConstrainedBackendSet } from '../../campaign/unpredictable/constrained.ts';
import { TrustingBackendSet } from '../../campaign/unpredictable/trust-oracle.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { loadKnown } from '../../excuse/load.ts';
import { strayNotes, unpinnedNotes } from '../../excuse/notes.ts';
import { PinChecker } from '../../excuse/pins/replay.ts';
import { type CodeSource, casesFrom, checkSource } from '../../paste/source.ts';
import { type SideBySide, sideBySide, sideBySideText } from '../../replay/side-by-side.ts';
import {
  type BackendSetOptions,
  backendNames,
  collect,
  cpuOption,
  EXIT_BACKEND,
  EXIT_DIFFERS,
  EXIT_SAME,
  isaOption,
  namesBackends,
  previousOption,
  print,
  printJson,
  trustOracleOption,
  unpredictableOption,
  withBackendSetOptions,
  withExamples,
} from '../options.ts';

interface Options extends BackendSetOptions, Omit<CodeSource, 'files' | 'settings'> {
  set?: string[];
  trustOracle?: boolean;
  unpredictable?: boolean;
}

/** Nobody asked for it, so it is neither fetched nor missed. */
async function unicornIfInstalled(): Promise<Backend[]> {
  try {
    return findTool('libunicorn') ? [await openBackend('unicorn')] : [];
  } catch (error) {
    console.error(`Leaving out Unicorn: ${messageOf(error)}`);
    return [];
  }
}

/** The options that judge an open result change nothing for a case that has none. */
function backendSetFor(
  backendSet: BackendSet,
  parsed: ParsedCase,
  { trustOracle, unpredictable }: Options,
): BackendSet {
  const { unspecifiedReason, unknown } = Batch.of([parsed]).referenceRuns[0];
  if (trustOracle && (unspecifiedReason || unknown)) return new TrustingBackendSet(backendSet);
  return unpredictable && unspecifiedReason === 'unpredictable'
    ? new ConstrainedBackendSet(backendSet, parsed.profile)
    : backendSet;
}

function say(note: string): void {
  console.error(printable(note));
}

async function runCommand(words: string[], options: Options, command: Command): Promise<number> {
  // In `--set r1=1 r2=2` the second setting arrives as an argument.
  const isSetting = (word: string): boolean => options.set !== undefined && /^[^/]+=/.test(word) && !existsSync(word);
  const files = words.filter((word) => !isSetting(word));
  const source = { ...options, files, settings: [...(options.set ?? []), ...words.filter(isSetting)] };
  checkSource(source);
  const known = loadKnown(options.known);
  const chosen = namesBackends(command);
  // Only a chosen target can change the CPU or the RAM; otherwise bad input is refused before any backend starts.
  const early = chosen ? undefined : await casesFrom(source, undefined, say);
  const shown: SideBySide[] = [];
  await BackendSet.using(
    backendNames(options),
    async ({ backends: [target, ...oracles], previous }) => {
      const cpu = source.cpu && partFor(source.cpu, target, ...oracles, previous);
      const cases =
        early ?? (await casesFrom({ ...source, cpu, ram: source.ram ?? target.ram?.text }, target.cpus?.[0], say));
      const extra = chosen ? [] : await unicornIfInstalled();
      try {
        const backendSet = new BackendSet(target, ...oracles, ...extra).after(previous).ignoring(options.ignore);
        for (const note of [...strayNotes(backendSet.backends, known), ...unpinnedNotes(backendSet.backends, known)])
          say(note);
        const pins = new PinChecker();
        for (const parsed of cases) {
          const result = await sideBySide(backendSetFor(backendSet, parsed, options), known, parsed, pins);
          if (!options.json) print(`${shown.length > 0 ? '\n' : ''}${await sideBySideText(result)}`);
          shown.push(result);
        }
      } finally {
        await extra[0]?.close();
      }
    },
    undefined,
    options.previous,
  );
  if (options.json) printJson(shown.length === 1 ? shown[0] : { runs: shown });
  if (shown.some(({ verdict }) => verdict === 'differs')) return EXIT_DIFFERS;
  return shown.every(({ verdict }) => verdict === 'skipped') ? EXIT_BACKEND : EXIT_SAME;
}

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run some code on every backend, side by side: by default the core, QEMU, and Unicorn if installed')
    .argument('[case...]', 'a case file, or - for standard input')
    .option('--asm <text>', 'assembly in GNU or armasm syntax, or a disassembly; here, in a file or from -')
    .option('--hex <words...>', 'instruction words, such as e0510002 or "ebb1 0002", or a listing that has them')
    .option('--bytes <bytes...>', 'code in memory order, such as "02 00 51 e0", a hex dump or a byte string')
    .option(
      '--set <key=value>',
      'initial state, such as r1=5, C=1, s0=1.5, q0.i16=1,2 or [0x20020000]=ff00; or a register dump',
      collect,
    )
    .addOption(cpuOption())
    .addOption(previousOption())
    .addOption(unpredictableOption())
    .addOption(trustOracleOption())
    .addOption(isaOption('the instruction set (default: a32, unless the code or the CPU shows otherwise)'));
  withExamples(
    withBackendSetOptions(command),
    'armdiff run --asm "subs r0, r1, r2" --set r1=0x80000000 --set r2=1',
    'armdiff run --hex "ee30 0a20" --set s0=1.5 --set s1=-inf',
    'armdiff run nightly/findings/SUB_r_A1-flags.json --target module:./adapter.js',
  );
  command.action(async (words: string[], options: Options) => {
    process.exitCode = await runCommand(words, options, command);
  });
}

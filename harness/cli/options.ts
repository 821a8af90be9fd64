import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseIsa } from '../../corpora/case/parse/value.ts';
import { parseRam } from '../../corpora/case/ram.ts';
import { OWN_KNOWN_FILE } from '../../corpora/case/read.ts';
import { parseBits } from '../../corpora/known/bits.ts';
import { messageOf } from '../../corpora/text/errors.ts';
import { ALL_CPU_NAMES, CPU_NAMES, PROFILES } from '../../emulator/profile.ts';
import { splitBackends } from '../../oracle/open.ts';
import { number, plural } from '../../reports/view/words.ts';
import { resumesRun, withConfig } from './config.ts';
import { allowCoreAsOracle } from './default-oracle.ts';

export const EXIT_SAME = 0;
export const EXIT_DIFFERS = 1;
export const EXIT_BAD_INPUT = 2;
export const EXIT_BACKEND = 3;

export function wholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^(\d[\d_]*(e\d+)?|0x[\da-f_]+)$/i.test(text) ? Number(text.replaceAll('_', '')) : Number.NaN;
    if (value >= least && value <= most) return value;
    const upper = most === Number.MAX_SAFE_INTEGER ? 'up' : `to ${most}`;
    throw new InvalidArgumentError(`It must be a whole number from ${least} ${upper}.`);
  };
}

const UNITS: Record<string, number> = { ms: 0.001, '': 1, s: 1, m: 60, min: 60, h: 3600 };

/** In seconds. */
export function duration(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(ms|s|m|min|h|)$/i.exec(text);
  if (!match || Number(match[1]) === 0) throw new InvalidArgumentError('It must be a time such as 10s, 5m or 8h.');
  return Number(match[1]) * UNITS[match[2].toLowerCase()];
}

export function collect(value: string, earlier: string[] | false = []): string[] {
  return [...(earlier || []), value];
}

export function cpuOption(
  description: string = 'the CPU (default: armv8-a, or the first that the target declares)',
): Option {
  // The help lists each CPU once, though some can be named with options.
  return new Option('--cpu <profile>', description).choices(CPU_NAMES).argParser((text) => {
    if (Object.hasOwn(PROFILES, text)) return text;
    const builds = ALL_CPU_NAMES.filter((name) => name.startsWith(`${text.split('+')[0]}+`));
    throw new InvalidArgumentError(`Allowed choices are ${[...CPU_NAMES, ...builds].join(', ')}.`);
  });
}

export function isaOption(description: string): Option {
  return new Option('--isa <a32|t32>', description).argParser((text) => {
    try {
      return parseIsa(text, []);
    } catch {
      throw new InvalidArgumentError('It must be a32 (or arm) or t32 (or thumb).');
    }
  });
}

export function ramOption(): Option {
  const description = 'keep code and data in this range, such as 0x02000000:256K (default: what the target declares)';
  return new Option('--ram <address:size>', description).argParser((text) => {
    try {
      return parseRam(text).text;
    } catch (error) {
      throw new InvalidArgumentError(`${messageOf(error)}.`);
    }
  });
}

export function ignoreOption(): Option {
  const description = 'state not to compare, such as FPSCR.IDC,APSR.Q,d16; may be repeated; "none" for none';
  return new Option('--ignore <bits>', description).argParser((text, earlier: string[] = []) => {
    const names = text.split(',').filter((name) => !/^\s*(none)?\s*$/i.test(name));
    try {
      return parseBits([...earlier, ...names]).names.toSorted();
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error).replace(/[^?]$/, '$&.'));
    }
  });
}

export interface Minimums {
  minCases?: number;
  minEncodings?: number;
}

export function withMinimums(command: Command): Command {
  return command
    .option('--min-cases <n>', 'exit 3 if fewer cases were compared', wholeNumber(0))
    .option('--min-encodings <n>', 'exit 3 if fewer encodings were executed', wholeNumber(0));
}

/** Why a run that compared this much is too little, if it is. */
export function shortfall(
  { minCases = 0, minEncodings = 0 }: Minimums,
  { cases, encodings }: { cases: number; encodings: number },
): string | undefined {
  const reasons = [
    cases < minCases && `${plural(cases, 'case')} compared, and --min-cases is ${number(minCases)}`,
    encodings < minEncodings &&
      `${plural(encodings, 'encoding')} executed, and --min-encodings is ${number(minEncodings)}`,
  ].filter(Boolean);
  return reasons.length > 0 ? `too little was tested: ${reasons.join('; ')}` : undefined;
}

export function unpredictableOption(): Option {
  return new Option(
    '--unpredictable',
    'run UNPREDICTABLE words too: list what backends do, and check what Armv8 constrains',
  );
}

export function trustOracleOption(): Option {
  return new Option('--trust-oracle', 'hold the target to the oracle where the result is open too').conflicts(
    'unpredictable',
  );
}

export interface BackendSetOptions {
  target: string;
  oracle: string;
  previous?: string;
  /** `false` after `--no-known`. */
  known?: string[] | false;
  ram?: string;
  ignore?: string[];
  json?: boolean;
}

/** `--known`, to which the user's own file in the working folder is added. */
export function withKnownOption(command: Command): Command {
  const description = `your own known divergences, besides ./${OWN_KNOWN_FILE}; may be repeated`;
  return command
    .option('--known <file>', description, collect)
    .option('--no-known', 'excuse nothing by quirks or accepted entries')
    .hook('preAction', () => {
      const files: string[] | false = command.getOptionValue('known') ?? [];
      if (files === false || (files.length === 0 && resumesRun(command))) return;
      if (!existsSync(OWN_KNOWN_FILE) || files.some((file) => resolve(file) === resolve(OWN_KNOWN_FILE))) return;
      console.error(`Using the known divergences in ./${OWN_KNOWN_FILE}`);
      command.setOptionValue('known', [...files, OWN_KNOWN_FILE]);
    });
}

/** Which backends to open, and what is known of them. */
export function withBackendOptions(command: Command): Command {
  return withKnownOption(withConfig(command))
    .option(
      '--target <backend>',
      'the emulator under test: core, qemu, unicorn, module:PATH, cmd:COMMAND, gdb:HOST:PORT or runner:COMMAND',
      'core',
    )
    .option('--oracle <backends>', 'what to compare it with, separated by commas', 'qemu')
    .option('--json', 'print one JSON object')
    .hook('preAction', () => allowCoreAsOracle(command));
}

export function previousOption(): Option {
  return new Option('--previous <backend>', "the target's last good build: only what it did not get wrong too fails");
}

/** Those, and how to compare them. */
export function withBackendSetOptions(command: Command): Command {
  return withBackendOptions(command).addOption(ramOption()).addOption(ignoreOption());
}

/** Whether the command line or the config file names a target or an oracle. */
export function namesBackends(command: Command): boolean {
  return ['target', 'oracle'].some((name) => command.getOptionValueSource(name) !== 'default');
}

/** The target first. */
export function backendNames({ target, oracle }: BackendSetOptions): string[] {
  return [target, ...splitBackends(oracle)];
}

export function withExamples(command: Command, ...examples: string[]): Command {
  return command.addHelpText('after', `\nExamples:\n${examples.map((example) => `  ${example}`).join('\n')}`);
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

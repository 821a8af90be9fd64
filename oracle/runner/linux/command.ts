import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { QEMU_MODELS } from '../../../corpora/qemu-models.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { CPU_NAMES, type CpuName, PROFILES } from '../../../emulator/profile.ts';
import { USER_WORDS } from '../../../emulator/state.ts';
import type { Backend } from '../../backend.ts';
import { splitWords } from '../../process/words.ts';
import { qemuVersion } from '../../qemu/backend.ts';
import { RunnerBackend } from '../backend.ts';
import { LINUX_RUNNER, LinuxPlatform } from './platform.ts';

/** The options of qemu-arm that a value follows. */
const TAKES_VALUE = /^--?(cpu|[gLsEU0rBRdDp]|dfilter|seed|trace|plugin|tb-size)$/;
const A_PROFILES: readonly CpuName[] = CPU_NAMES.filter((cpu) => PROFILES[cpu].kind === 'A');

/** A runner of another release would speak another protocol. */
function checkRunner(path: string, name: string): void {
  const problem = !existsSync(path) ? 'does not exist' : isRunner(path) ? undefined : "is not this release's runner";
  if (problem) throw new InputError(`${name}: ${path} ${problem}; write it with "armdiff runner --out ${path}"`);
}

function isRunner(path: string): boolean {
  try {
    return readFileSync(path).equals(readFileSync(LINUX_RUNNER));
  } catch {
    return false;
  }
}

/** QEMU gets the runner unless it names a program, and each profile's CPU model unless it names one. */
async function openUnderQemu(words: readonly string[], at: number, name: string): Promise<Backend> {
  let program = at + 1;
  while (words[program]?.startsWith('-')) program += TAKES_VALUE.test(words[program]) ? 2 : 1;
  if (at === 0 && program < words.length) checkRunner(words[program], name);
  const command = program < words.length ? words : [...words, LINUX_RUNNER];
  const option = words.findIndex((word, i) => i > at && /^--?cpu$/.test(word));
  const matching = A_PROFILES.filter(
    (cpu) => option >= 0 && QEMU_MODELS[cpu]?.split(',')[0] === words[option + 1]?.split(',')[0],
  );
  const cpus = matching.length > 0 ? matching : A_PROFILES;
  const version = at === 0 ? await qemuVersion(words[0]) : 'unknown';
  const backend = new RunnerBackend({ name, product: 'qemu', version }, async (profile, width, ram) => {
    if (!cpus.includes(profile.name) || width !== USER_WORDS) return undefined;
    const model = option < 0 ? ['-cpu', QEMU_MODELS[profile.name] ?? 'max'] : [];
    return new LinuxPlatform(command.toSpliced(at + 1, 0, ...model), profile, undefined, ram);
  });
  return Object.assign(backend, { cpus });
}

/** `runner:COMMAND`. The word `{}` stands for the runner that ships with armdiff. */
export async function openRunner(text: string, name: string): Promise<Backend> {
  const words = splitWords(text).map((word) => (word === '{}' ? LINUX_RUNNER : word));
  const qemu = words.findIndex((word) => /^qemu-arm(?!.*\.(sh|elf)$)/.test(basename(word)));
  if (qemu >= 0) return openUnderQemu(words, qemu, name);
  const command = words.length === 1 && !isRunner(words[0]) ? [...words, LINUX_RUNNER] : words;
  const backend = new RunnerBackend({ name, product: name, version: 'unknown' }, async (profile, width, ram) =>
    profile.kind === 'A' && width === USER_WORDS ? new LinuxPlatform(command, profile, undefined, ram) : undefined,
  );
  return Object.assign(backend, { cpus: A_PROFILES });
}

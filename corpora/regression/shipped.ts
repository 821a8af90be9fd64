import { existsSync } from 'node:fs';
import { ALL_CPU_NAMES, type CpuName, PROFILES } from '../../emulator/profile.ts';
import { packageFile } from '../package.ts';
import { storedAs } from '../text/text-file.ts';

/** Model-written cases for Armv8-A, which no recording replaces. */
export const REFERENCE_FILES: readonly string[] = ['integer', 'float-simd'].map((part) =>
  packageFile('corpora/regression', `reference-${part}.jsonl`),
);

/** The file of a profile's cases as recorded from QEMU. */
export function recordedFile(cpu: CpuName, privileged: boolean): string {
  return packageFile('corpora/regression', `${cpu}${privileged ? '-privileged' : ''}.jsonl`);
}

/** Model-written cases for each of a chip's own behaviours, and for a Cortex-M's interrupts and exceptions. */
export function behaviourFile(cpu: CpuName, privileged: boolean): string {
  return packageFile('corpora/regression', `${cpu}-behaviours${privileged ? '-privileged' : ''}.jsonl`);
}

/** Those of every Cortex-M, however it is built. */
export function cortexMBehaviourFiles(): string[] {
  return ALL_CPU_NAMES.filter((cpu) => PROFILES[cpu].part)
    .map((cpu) => behaviourFile(cpu, true))
    .filter((file) => existsSync(storedAs(file)));
}

/** The shipped corpus of the profiles, with or without its privileged cases. */
export function shippedFiles(cpus: readonly CpuName[], privileged: boolean): string[] {
  return cpus
    .flatMap((cpu) => [
      ...(cpu === 'armv8-a' ? REFERENCE_FILES : []),
      ...[recordedFile, behaviourFile].flatMap((file) =>
        privileged ? [file(cpu, false), file(cpu, true)] : [file(cpu, false)],
      ),
    ])
    .filter((file) => existsSync(storedAs(file)));
}

/** A Cortex-M as an emulator has it: without the options that the emulator lacks. */
import { builtWithout, type CpuName, PROFILES } from '../emulator/profile.ts';
import type { Backend } from './backend.ts';
import type { Batch } from './batch.ts';
import type { Description } from './protocol/description.ts';

/** What a campaign draws only for a target that has it. */
const DRAWN_ON_REQUEST = ['mpu', 'cpuid'];

/** The CPUs whose cases an adapter takes: those that it names as it builds them, and then as it names them. */
export function cpusOf({ cpus, lacks }: Description): CpuName[] | undefined {
  return cpus && [...new Set([...cpus.map((cpu) => builtWithout(PROFILES[cpu], lacks)), ...cpus])];
}

/** The CPU on which to test a target, where the user or the target names this one. The others must have it too. */
export function partFor(cpu: CpuName, target: Backend, ...others: (Backend | undefined)[]): CpuName {
  const built = builtWithout(PROFILES[cpu], target.lacking);
  return others.every((other) => other?.cpus?.includes(built) ?? true) ? built : cpu;
}

/** What a privileged campaign need not draw, since neither the target nor its previous build would take it. */
export function unmodelledBy(cpu: CpuName, ...builds: (Backend | undefined)[]): string[] | undefined {
  const isTaken = (need: string): boolean => builds.some((build) => build && (build.has?.includes(need) ?? true));
  const unmodelled = PROFILES[cpu].part ? DRAWN_ON_REQUEST.filter((need) => !isTaken(need)) : [];
  return unmodelled.length > 0 ? unmodelled : undefined;
}

/** The batch under the name by which the adapter knows its CPU. Options that it has said it lacks are not repeated. */
export function asKnownTo({ cpus, lacks }: Description, batch: Batch): Batch {
  const { profile } = batch;
  const name = profile.architecture;
  const isImplied = profile.name !== name && builtWithout(PROFILES[name], lacks) === profile.name;
  if (!isImplied || cpus?.includes(profile.name)) return batch;
  return Object.create(batch, { profile: { value: { ...profile, name } } });
}

import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  // A batch outlives a collection, so V8 would make its objects in the old generation, and let that grow fourfold.
  '--no-allocation-site-pretenuring',
  // The buffers that answers come in count against a small heap's margin, which would have it collected every second.
  '--heap-growing-percent=100',
  // Each job has one core.
  '--no-parallel-scavenge',
  // Nearly a thousand functions are warm and none is hot, so compiling takes a fifth of a short campaign.
  '--max-inlined-bytecode-size-cumulative=300',
  '--no-turbo-loop-peeling',
];

let isTuned = false;

/** Suits V8 to a process that runs batches. Node 20 is where this was measured, and other V8s have other flags. */
export function tuneForBatches(): void {
  if (isTuned || !process.versions.v8.startsWith('11.')) return;
  isTuned = true;
  for (const flag of FLAGS) setFlagsFromString(flag);
}

/** Which parts of the core a campaign runs, by V8's block coverage. A mutant anywhere else cannot show in it. */
import { Session } from 'node:inspector/promises';

let bundles = 0;

/** For each character of the bundle, whether `work` ran it. `work` is given the bundle to load. */
export async function reachOf(bundle: string, work: (named: string) => void): Promise<Uint8Array> {
  const url = `armdiff-core-${bundles++}.js`;
  const session = new Session();
  session.connect();
  try {
    await session.post('Profiler.enable');
    await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
    work(`${bundle}\n//# sourceURL=${url}\n`);
    const { result } = await session.post('Profiler.takePreciseCoverage');
    await session.post('Profiler.stopPreciseCoverage');
    const script = result.find((each) => each.url === url);
    if (!script) throw new Error('V8 gave no coverage of the core');
    const reached = new Uint8Array(bundle.length);
    // A range comes after those that hold it.
    for (const { ranges } of script.functions)
      for (const { startOffset, endOffset, count } of ranges) reached.fill(count > 0 ? 1 : 0, startOffset, endOffset);
    return reached;
  } finally {
    session.disconnect();
  }
}

/** An operator counts with its right operand, which a changed operator may run where the intact one does not. */
export function isReached(reached: Uint8Array, offset: number): boolean {
  return reached.subarray(Math.max(0, offset - 2), offset + 1).includes(1);
}

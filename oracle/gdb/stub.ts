import { setTimeout as sleep } from 'node:timers/promises';
import { readLayout } from './register-map.ts';
import { Registers } from './registers.ts';
import { Disconnected, Remote } from './remote.ts';

/** Time for a stub to start listening, at first or after a case has ended it. */
const CONNECT_MS = 2000;

/** A connection, and what the stub says of itself before anything is run. */
export interface Stub {
  readonly remote: Remote;
  readonly registers: Registers;
  /** Nothing where it has no description of its registers, so that the cases decide. */
  readonly kind: 'A' | 'M' | undefined;
  readonly isQemu: boolean;
  readonly version: string;
}

async function greet(remote: Remote): Promise<Stub> {
  const layout = await readLayout(remote, await remote.greet());
  const isQemu = (await remote.ask('qqemu.sstepbits')).startsWith('ENABLE');
  // Only the system emulator has a monitor. OpenOCD reports a failed read only if it is asked to.
  const said = await remote.monitor(isQemu ? 'info version' : 'gdb_report_data_abort enable');
  return {
    remote,
    registers: new Registers(remote, layout),
    kind: layout.has('xpsr') ? 'M' : layout.has('cpsr') ? 'A' : undefined,
    isQemu,
    version: (isQemu && /^\d+\.\d+\.\d+/.exec(said)?.[0]) || 'unknown',
  };
}

export async function connectTo(host: string, port: number): Promise<Stub> {
  for (const deadline = performance.now() + CONNECT_MS; ; await sleep(100)) {
    const remote = new Remote(host, port);
    try {
      return await greet(remote);
    } catch (error) {
      remote.close();
      if (!(error instanceof Disconnected) || performance.now() > deadline) throw error;
    }
  }
}

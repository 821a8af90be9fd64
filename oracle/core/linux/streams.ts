import { readSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';

/** All that a guest has of the host besides its clocks: descriptors 0, 1 and 2. Failures throw Node's errors. */
export interface StandardStreams {
  /** Reads standard input, and returns 0 at its end. */
  read(into: Uint8Array): number;

  write(descriptor: 1 | 2, bytes: Uint8Array): void;
  isTerminal(descriptor: number): boolean;
}

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** Node may have made a descriptor non-blocking, which the guest does not expect. */
function blocking(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(neverSignalled, 0, 0, 2);
    }
  }
}

export const HOST_STREAMS: StandardStreams = {
  read: (into) => blocking(() => readSync(0, into)),
  write(descriptor, bytes) {
    for (let done = 0; done < bytes.length; ) done += blocking(() => writeSync(descriptor, bytes, done));
  },
  isTerminal: isatty,
};

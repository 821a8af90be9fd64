import { InputError } from '../../corpora/text/errors.ts';

const TICK_SECONDS = 0.1;

/** How long to wait for a user's emulator: `seconds`, unless ARMDIFF_TIMEOUT gives another time. */
export function scaledTimeout(seconds: number): number {
  const text = process.env.ARMDIFF_TIMEOUT;
  if (!text) return seconds;
  if (!(Number(text) > 0)) throw new InputError(`ARMDIFF_TIMEOUT must be a number of seconds, not "${text}"`);
  return Number(text);
}

/** Lets one task wait for a condition that events bring about. */
export class Waiter {
  /** Call it when the other side has shown progress. */
  wake: () => void = () => {};

  /** Whether the condition came true before `seconds` passed without a `wake`. */
  until(done: () => boolean, seconds: number): Promise<boolean> {
    return new Promise((resolve) => {
      // Counted in ticks, so that time in which this process was itself busy or suspended does not count.
      let ticks = 0;
      const timer = setInterval(() => ++ticks * TICK_SECONDS > seconds && finish(false), TICK_SECONDS * 1000);
      const finish = (met: boolean): void => {
        clearInterval(timer);
        this.wake = () => {};
        resolve(met);
      };
      this.wake = () => {
        ticks = 0;
        if (done()) finish(true);
      };
      this.wake();
    });
  }
}

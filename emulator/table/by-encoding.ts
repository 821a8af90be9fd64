import type { Encoding } from './encoding.ts';

/** A map from encodings, for what is looked up for every instruction. */
export class ByEncoding<T> {
  private readonly values: (T | undefined)[] = [];

  constructor(entries: Iterable<readonly [Encoding, T]> = []) {
    for (const [encoding, value] of entries) this.set(encoding, value);
  }

  get({ serial }: Encoding): T | undefined {
    return serial < this.values.length ? this.values[serial] : undefined;
  }

  set({ serial }: Encoding, value: T): T {
    while (this.values.length <= serial) this.values.push(undefined);
    this.values[serial] = value;
    return value;
  }
}

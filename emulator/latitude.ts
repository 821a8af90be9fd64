import type { Behaviour } from './quirks/registry.ts';
import { PRIVILEGED_WORDS } from './state.ts';

export const NO_BEHAVIOURS: readonly Behaviour[] = [];

const longerLists = new WeakMap<readonly Behaviour[], Map<Behaviour, readonly Behaviour[]>>();

/** Equal lists are the same object, so that runs can be compared cheaply. */
function withBehaviour(list: readonly Behaviour[], behaviour: Behaviour): readonly Behaviour[] {
  const known = longerLists.get(list)?.get(behaviour);
  if (known) return known;
  const longer = [...list, behaviour];
  longerLists.set(list, (longerLists.get(list) ?? new Map()).set(behaviour, longer));
  return longer;
}

/** Where the architecture lets a run differ from what the core did. What is open or UNKNOWN is never a finding. */
export class Latitude {
  /** Why the whole result is open, if it is: the first UNPREDICTABLE or IMPLEMENTATION DEFINED step. */
  unspecifiedReason: string | undefined = undefined;
  /** What the architecture leaves open but the chip fixes. That can be a finding, but only the chip is a witness. */
  behaviours = NO_BEHAVIOURS;
  hasUnknown = false;
  /** The UNKNOWN bits of each word of the state record. */
  readonly unknownBits = new Int32Array(PRIVILEGED_WORDS);
  /** UNKNOWN memory, as address and size in turn. */
  readonly unknownMemory: number[] = [];

  /** The same as `unspecifiedReason`. */
  get caveat(): string | undefined {
    return this.unspecifiedReason;
  }

  set caveat(reason: string | undefined) {
    this.unspecifiedReason = reason;
  }

  clear(): void {
    this.unspecifiedReason = undefined;
    this.behaviours = NO_BEHAVIOURS;
    if (!this.hasUnknown) return;
    this.hasUnknown = false;
    this.unknownBits.fill(0);
    this.unknownMemory.length = 0;
  }

  unpredictable(): void {
    this.unspecifiedReason ??= 'unpredictable';
  }

  implementationDefined(): void {
    this.unspecifiedReason ??= 'implementation-defined';
  }

  restsOn(behaviour: Behaviour): void {
    if (!this.behaviours.includes(behaviour)) this.behaviours = withBehaviour(this.behaviours, behaviour);
  }

  /** Marks bits of a state word (a register number, APSR, VECTORS + n) as UNKNOWN. */
  unknown(word: number, bits: number = -1): void {
    this.hasUnknown = true;
    this.unknownBits[word] |= bits;
  }

  unknownBytes(address: number, size: number): void {
    this.hasUnknown = true;
    this.unknownMemory.push(address, size);
  }
}

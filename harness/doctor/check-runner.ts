import { formatValue } from '../../corpora/case/format.ts';
import { codeAddressOf, dataPageOf } from '../../corpora/case/memory-map.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { outcomeOf, rangesOf, readByte, type State } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { hex, hexDigits } from '../../corpora/text/hex.ts';
import type { CpuName } from '../../emulator/profile.ts';
import type { Isa } from '../../emulator/table/encoding.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { Comparison } from '../compare/comparison.ts';
import type { KnownCase, Places } from './known-case.ts';

export interface Result {
  readonly got: State;
  readonly want: State;
  /** The keys in which they differ. */
  readonly fields: readonly string[];
  /** What the backend said of the case. */
  readonly remark: string | undefined;
}

/** The first word of memory in which the two differ, as each has it in address order. */
export function differingWord({ got, want }: Result): { address: number; got: string; want: string } | undefined {
  const text = (state: State, at: number): string =>
    [0, 1, 2, 3].map((i) => hexDigits(readByte(state, at + i), 2)).join('');
  for (const { address: start, size } of rangesOf(got, want)) {
    for (let address = start; address < start + size; address += 4) {
      if (text(got, address) !== text(want, address))
        return { address, got: text(got, address), want: text(want, address) };
    }
  }
  return undefined;
}

export function describe(result: Result): string {
  const { got, want, fields, remark } = result;
  const shown = fields.slice(0, 3).map((field) => {
    const key = KEYS_BY_NAME.get(field);
    if (key) return `${field} is ${formatValue(key, got.words)}, not ${formatValue(key, want.words)}`;
    const word = differingWord(result);
    return word ? `memory at ${hex(word.address)} is ${word.got}, not ${word.want}` : 'memory differs';
  });
  if (fields.length > 3) shown.push(`and ${fields.length - 3} more`);
  return shown.join('; ') + (remark ? ` (${remark.replace(/\s+/g, ' ')})` : '');
}

/** Runs known cases on a backend, and compares them with the core. */
export class CheckRunner {
  readonly backend: Backend;
  readonly cpu: CpuName;
  readonly places: Places;
  private readonly ram: Ram | undefined;

  constructor(backend: Backend, cpu: CpuName, ram: Ram | undefined) {
    this.backend = backend;
    this.cpu = cpu;
    this.ram = ram;
    this.places = { code: codeAddressOf(ram), data: dataPageOf(ram) };
  }

  /** Whether the trial means on this CPU, and in this memory, what it is meant to. */
  applies(trial: KnownCase, isa: Isa): boolean {
    const batch = this.batchOf(trial, isa);
    const { outcome = 'ok' } = trial;
    // Nothing is known of what lies around a target's own RAM.
    if (!batch || (this.ram && outcome === 'memory-fault')) return false;
    return outcomeOf(batch.reference.get(0)) === outcome && batch.referenceRuns[0].unspecifiedReason === undefined;
  }

  /** Nothing, if there is no such case. */
  async run(trial: KnownCase | undefined, isa: Isa): Promise<Result | undefined> {
    const batch = trial && this.batchOf(trial, isa);
    if (!batch) return undefined;
    const results = await this.backend.run(batch);
    const differing = new Comparison(batch, [this.backend], [results]).departure(0, 0);
    const fields = differing.filter((field) => field === 'outcome' || (trial.only?.includes(field) ?? true));
    return { got: results.get(0), want: batch.reference.get(0), fields, remark: results.remarks.get(0) };
  }

  private batchOf({ code, initial }: KnownCase, isa: Isa): Batch | undefined {
    const words = code[isa]?.split(',');
    try {
      return words && Batch.of([parseCase({ cpu: this.cpu, ram: this.ram?.text, isa, code: words, initial })]);
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }
}

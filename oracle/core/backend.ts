import { VERSION } from '../../corpora/package.ts';
import type { Profile } from '../../emulator/profile.ts';
import { Decoder } from '../../emulator/table/decoder.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import type { Backend } from '../backend.ts';
import type { Batch } from '../batch.ts';
import type { States } from '../states.ts';
import { Machine } from './machine.ts';
import { rerun } from './rerun.ts';

/** Our own core. With another table, such as one with a planted fault, it runs the cases afresh. */
export class CoreBackend implements Backend {
  readonly name = 'core';
  readonly product = 'core';
  readonly version = VERSION;
  readonly statesPerStream = 32;
  readonly suitsLargeBatches = true;
  private readonly table: readonly Encoding[] | undefined;
  private readonly machines = new Map<Profile, Machine>();

  constructor(table?: readonly Encoding[]) {
    this.table = table;
  }

  async run(batch: Batch): Promise<States> {
    if (!this.table) return batch.reference;
    const machine = this.machines.get(batch.profile) ?? new Machine(new Decoder(batch.profile, this.table));
    this.machines.set(batch.profile, machine);
    return rerun(machine, batch);
  }

  async close(): Promise<void> {}
}

import { InputError } from '../../corpora/text/errors.ts';
import type { Backend } from '../../oracle/backend.ts';
import type { Adapter } from '../../oracle/module/adapter.ts';
import { InProcessBackend } from '../../oracle/module/in-process.ts';
import { openBackend, splitBackends } from '../../oracle/open.ts';

/** A backend's name as on the command line; an adapter, which runs in this process; or a backend that is open already. */
export type BackendChoice = string | Adapter | Backend;

/** Opens the backends that a program asks for. It closes only those that it started. */
export class GivenBackends {
  private readonly owned: Backend[] = [];

  async open(choice: BackendChoice, role: 'target' | 'oracle' | 'previous'): Promise<Backend> {
    if (typeof choice === 'string') {
      const backend = await openBackend(choice);
      this.owned.push(backend);
      return backend;
    }
    if (typeof choice?.run !== 'function')
      throw new InputError(`the ${role} must be a backend's name, or an adapter: an object with a run function`);
    return 'product' in choice ? choice : new InProcessBackend(choice, role);
  }

  /** A name may be a list, such as `qemu,unicorn`. */
  async openOracles(choice: BackendChoice): Promise<Backend[]> {
    const oracles: Backend[] = [];
    for (const one of typeof choice === 'string' ? splitBackends(choice) : [choice])
      oracles.push(await this.open(one, 'oracle'));
    return oracles;
  }

  async close(): Promise<void> {
    await Promise.all(this.owned.splice(0).map((backend) => backend.close()));
  }
}

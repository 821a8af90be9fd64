import type { Backend } from '../backend.ts';
import type { Batch } from '../batch.ts';
import { CoreBackend } from '../core/backend.ts';
import { MissingTool } from '../tools/tools.ts';
import { openQemu } from './backend.ts';

export function fallbackText({ problem, advice }: MissingTool): string {
  return `The oracle is armdiff's own core, since ${problem}. ${advice}`;
}

/** QEMU, until a case needs a program of it that is missing. From then on it is the core, and says so once. */
export async function openQemuOrCore(): Promise<Backend> {
  const qemu = await openQemu();
  let current: Backend = qemu;
  const orCore = async <T>(work: () => Promise<T>): Promise<T> => {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof MissingTool)) throw error;
      if (current === qemu) console.error(fallbackText(error));
      if (current === qemu) current = new CoreBackend();
      return work();
    }
  };
  const methods: Pick<Backend, 'run' | 'maps' | 'restart' | 'close'> = {
    run: (batch: Batch) => orCore(() => current.run(batch)),
    maps: (batch: Batch) => orCore(async () => (await current.maps?.(batch)) ?? true),
    restart: async () => current.restart?.(),
    close: () => qemu.close(),
  };
  return new Proxy(methods, { get: (_, key) => Reflect.get(key in methods ? methods : current, key) }) as Backend;
}

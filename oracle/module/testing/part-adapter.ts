/** A Cortex-M33 without the Security Extension, which knows itself only by the plain name. */
import { coreAdapter } from './core-adapter.ts';

const core = coreAdapter();

export default {
  ...core,
  cpus: ['cortex-m33'],
  lacks: ['security'],
  run(given) {
    const banked = Object.keys(given.system).filter((key) => /_ns$|^(nonsecure|itns|sfsr)$/.test(key));
    if (given.cpu !== 'cortex-m33' || banked.length > 0) throw new Error(`given ${given.cpu} with ${banked}`);
    return core.run({ ...given, cpu: 'cortex-m33+nosecurity' });
  },
};

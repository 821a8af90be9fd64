/** Our core as an emulator that logs its accesses and counts its cycles, perhaps wrongly. */
import { cyclesOf, multiplierOf } from '../../../emulator/quirks/chips/cycles.ts';
import type { Adapter } from '../adapter.ts';
import { coreAdapter } from './core-adapter.ts';

/** Runs an instruction, and returns its accesses. */
function logged(cpu) {
  const accesses = [];
  const names = [8, 16, 32].flatMap((bits) => [`read${bits}`, `write${bits}`]);
  for (const name of names) {
    const own = cpu[name];
    cpu[name] = (address, value) => {
      accesses.push({ write: name.startsWith('write'), address, size: Number(/\d+/.exec(name)) / 8 });
      return own.call(cpu, address, value);
    };
  }
  cpu.isWatched = true;
  cpu.step();
  cpu.isWatched = false;
  for (const name of names) delete cpu[name];
  return accesses;
}

/**
 * `fault` may change each instruction's `accesses` and `cycles`, which are { n, s, i }. It is also given the `name` of
 * the encoding, the `fields`, the registers from `before`, and whether the condition `passed`. On a CPU other than the
 * ARM7TDMI an instruction takes a cycle, and one more for each access.
 */
export function busAdapter(fault = (_step) => {}, name = 'logger'): Adapter {
  let accesses = [];
  let cycles = { n: 0, s: 0, i: 0 };
  const adapter = coreAdapter((cpu) => {
    const instruction = cpu.fetch();
    if (!instruction) return cpu.step();
    const [before, multiplier] = [cpu.r.slice(0, 16), multiplierOf(cpu, instruction)];
    const own = logged(cpu);
    const writes = own.filter(({ write }) => write).length;
    const reads = own.length - writes;
    const isSwap = reads > 0 && writes > 0;
    const isArm7 = cpu.profile.chip === 'arm7tdmi';
    const [n, s, i] = (isArm7 && cyclesOf(cpu, { instruction, multiplier, reads, writes })) || [own.length, 1, 0];
    const step = {
      name: instruction.encoding?.name ?? '',
      fields: instruction.fields,
      before,
      passed: cpu.passed,
      accesses: own.map((access, k) => ({ ...access, sequential: k > 0 && !isSwap, locked: isSwap })),
      cycles: { n, s, i },
    };
    fault(step);
    accesses.push(...step.accesses);
    for (const type of 'nsi') cycles[type] += step.cycles[type];
  });
  return {
    ...adapter,
    name,
    run(given) {
      [accesses, cycles] = [[], { n: 0, s: 0, i: 0 }];
      return { ...adapter.run(given), accesses, cycles };
    },
  };
}

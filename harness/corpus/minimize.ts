import type { BinaryCase, ParsedCase } from '../../corpora/case/case.ts';
import { encodingName } from '../../corpora/case/instructions.ts';
import { OUTCOMES } from '../../emulator/state.ts';
import { batchKey } from '../../oracle/batch.ts';
import { trace } from '../../oracle/core/trace.ts';

/** A loop has shown all its instructions long before this. */
const STEPS = 100_000;

/** What a case covers in its profile: each encoding that it runs, and how that goes. */
export function coverageOf(covering: BinaryCase): Set<string> {
  const covered = new Set<string>();
  const key = batchKey(covering);
  for (const { instruction, cpu } of trace(covering, STEPS)) {
    const how = cpu.passed ? OUTCOMES[cpu.exception] : 'condition failed';
    if (instruction) covered.add(`${key} ${encodingName(instruction)} ${how}`);
  }
  return covered;
}

/**
 * The indices, in order, of a small set of cases that covers all that the whole does, and how much that is. None of
 * them can be left out. A case without `expected` never stands in for one that has it.
 */
export function minimize(cases: readonly ParsedCase[]): { kept: number[]; coverage: number } {
  const sets = cases.map((parsed) => [...coverageOf(parsed)]);
  const coverage = new Set(sets.flat()).size;
  for (const [i, set] of sets.entries()) if (cases[i].expected) set.push(...set.map((item) => `${item}, expected`));

  // Greedy. A case waits under the most that it may still add, and moves down when that turns out to be less.
  const times = new Map<string, number>();
  const waiting: number[][] = [];
  const wait = (index: number, gain: number): void => {
    waiting[gain] ??= [];
    waiting[gain].push(index);
  };
  for (const [i, set] of sets.entries()) wait(i, set.length);
  const chosen: number[] = [];
  for (let most = waiting.length - 1; most > 0; most--) {
    for (const i of waiting[most] ?? []) {
      const gain = sets[i].filter((item) => !times.has(item)).length;
      if (gain < most) {
        wait(i, gain);
        continue;
      }
      chosen.push(i);
      for (const item of sets[i]) times.set(item, (times.get(item) ?? 0) + 1);
    }
  }
  // Later choices may have made an earlier one needless.
  const kept = chosen.filter((i) => {
    if (sets[i].some((item) => times.get(item) === 1)) return true;
    for (const item of sets[i]) times.set(item, (times.get(item) ?? 0) - 1);
    return false;
  });
  return { kept: kept.sort((a, b) => a - b), coverage };
}

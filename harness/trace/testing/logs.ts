/** Small logs that a test writes by hand. */
import { join } from 'node:path';
import { armdiff, folderWith } from '../../testing/cli.ts';
import { namedLine } from './programs.ts';

const INDEX = { sp: 13, lr: 14, pc: 15 };

/**
 * Records from a first state and steps of `[word, what changes]`. The PC goes on by `size` unless a step sets it. Each
 * has `r`, `psr` and `word`, which the last lacks.
 */
export function recordsOf(first, steps, size = 4) {
  const changed = ({ r, psr }, changes) => {
    const next = { r: [...r], psr: changes.psr ?? psr };
    for (const [name, value] of Object.entries(changes))
      if (name !== 'psr') next.r[INDEX[name] ?? name.slice(1)] = value;
    return next;
  };
  const records = [changed({ r: new Array(16).fill(0), psr: 0x10 }, { pc: 0x8000, ...first })];
  for (const [word, changes] of steps) {
    const last = Object.assign(records.at(-1), { word });
    records.push(changed(last, { pc: last.r[15] + size, ...changes }));
  }
  return records;
}

export function namedLog(records, psrName) {
  return records.map(({ r, psr, word }) => namedLine(r, psr, word, psrName)).join('');
}

export function traceOf(t, log, ...words) {
  const cwd = folderWith(t, { log });
  return armdiff(['trace', 'log', ...words], { cwd }).then((result) => ({
    ...result,
    path: (name) => join(cwd, name),
  }));
}

/** Each finding as "STEP ID". */
export async function wrongIn(t, log, ...words) {
  return (await traceOf(t, log, '--json', ...words)).json().findings.map(({ step, id }) => `${step} ${id}`);
}

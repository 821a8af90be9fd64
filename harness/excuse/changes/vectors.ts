/** A vector result is wrong in a word, a half or a lane, or in what it does with NaNs and signs. */

import { laneTypes, placeOf } from '../../../corpora/known/facts/operands.ts';
import { range } from '../../../corpora/range.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { OK, PC, VECTOR_WORDS, VECTORS, VPR } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { type Change, dryRun, family, operating } from './change.ts';
import { MISTAKES } from './outputs.ts';

/** A word may be given the value that it has, but hardly one that is drawn apart from all others. */
const MARKS = Int32Array.from(range(0, VECTOR_WORDS), (i) => Math.imul(i + 1, 0x9e3779b1));

/** The words of the state record that a vector instruction writes, other than a base. */
function writtenBy(cpu: Cpu, instruction: Instruction): number[] {
  const { Rt, Rt2 } = instruction.fields;
  const place = /^V(CMP|ST|PUSH)/.test(instruction.encoding?.name ?? '') ? undefined : placeOf(instruction, 'Vd', true);
  // MVE's predicate lies where D16 would.
  const marks = cpu.profile.features.has('mve') ? MARKS.subarray(0, VPR - VECTORS) : MARKS;
  const { r } = dryRun(cpu, (tried) => {
    tried.s.set(marks);
    instruction.run(tried);
  });
  const written: number[] = [];
  for (let i = 0; i < marks.length; i++) if (r[VECTORS + i] !== marks[i]) written.push(i);
  const named = place ? range(place.start >> 5, (place.start + place.size + 31) >> 5) : [];
  const words = (named.every((i) => written.includes(i)) || written.length > named.length ? written : named).map(
    (i) => VECTORS + i,
  );
  return words.length > 0 ? words : [Rt, Rt2].filter((n) => n < PC && r[n] !== cpu.r[n]);
}

/** Changes each word that a vector instruction writes, given its place among them and how wide its lanes are. */
function byWords(
  id: string,
  text: string,
  of: (value: number, old: number, place: number, words: readonly number[], bits: number) => number,
): Change {
  return operating(id, text, (instruction) => {
    const bits = Number(laneTypes(instruction)?.[1].replace(/\D/g, '') ?? 32);
    return (cpu) => {
      const written = writtenBy(cpu, instruction);
      const old = written.map((word) => cpu.r[word]);
      instruction.run(cpu);
      const values = written.map((word) => cpu.r[word]);
      if (cpu.exception === OK)
        for (const [i, word] of written.entries()) cpu.r[word] = of(values[i], old[i], i, values, bits);
    };
  });
}

/** Changes each floating-point lane, given its top word, the bits of its exponent there, and whether any fraction is set. */
function byFloats(
  id: string,
  text: string,
  of: (top: number, exponent: number, hasFraction: boolean) => number,
): Change {
  return byWords(id, text, (value, _, place, words, bits) => {
    if (bits < 32 || (bits === 64 && place % 2 === 0)) return value;
    const exponent = bits === 64 ? 0x7ff00000 : 0x7f800000;
    return of(value, exponent, (value & ~exponent) << 1 !== 0 || (bits === 64 && words[place - 1] !== 0));
  });
}

function ofNaNs(id: string, text: string, of: (top: number, quiet: number) => number): Change {
  return byFloats(id, text, (top, exponent, hasFraction) =>
    hasFraction && (top & exponent) === exponent ? of(top, (exponent & -exponent) >> 1) : top,
  );
}

const SIGN = 1 << 31;

export const ofVectors = family(() => [
  ...MISTAKES.map(([id, words, of]) =>
    byWords(`Vd-${id}`, `${/bit|high|low|top/.test(id) ? 'each word of ' : ''}Vd ${words}`, (value, old) =>
      of(value, old),
    ),
  ),
  ...MISTAKES.filter(([id]) => id === 'kept' || id === 'zero').flatMap(([id, words, of]) => [
    ...['lower', 'upper'].map((half, upper) =>
      byWords(`Vd-${half}-${id}`, `the ${half} half of Vd ${words}`, (value, old, place, all) =>
        Number(2 * place >= all.length) === upper && all.length > 1 ? of(value, old) : value,
      ),
    ),
    ...range(-1, 16).map((lane) =>
      byWords(
        `lane-${lane < 0 ? 'last' : lane}-${id}`,
        `${lane < 0 ? 'the last lane' : `lane ${lane}`} ${words}`,
        (value, old, place, all, bits) => {
          const start = (lane < 0 ? 32 * all.length - bits : lane * bits) - 32 * place;
          const mask = start >= 32 || start + bits <= 0 ? 0 : bits >= 32 ? -1 : ((1 << bits) - 1) << start;
          return value ^ ((value ^ of(value, old)) & mask);
        },
      ),
    ),
  ]),
  byWords(
    'Vd-words-swapped',
    'the two words of each doubleword are swapped',
    (value, _, place, all) => all[place ^ 1] ?? value,
  ),
  ofNaNs('quietens-NaN', 'a signalling NaN is quietened', (top, quiet) => top | quiet),
  ofNaNs('NaN-negative', 'a NaN result is negative', (top) => top | SIGN),
  ofNaNs('NaN-positive', 'a NaN result is positive', (top) => top & ~SIGN),
  byFloats('result-negated', 'the sign of the result is inverted', (top) => top ^ SIGN),
  byFloats('zero-positive', 'a zero result is positive', (top, _, hasFraction) =>
    top === SIGN && !hasFraction ? 0 : top,
  ),
]);

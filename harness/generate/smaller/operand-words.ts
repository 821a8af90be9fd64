import { CORE_ROLES, registerIn } from '../../../corpora/known/facts/encoding.ts';
import { placeOf } from '../../../corpora/known/facts/operands.ts';
import { PC, VECTOR_WORDS, VECTORS } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';

export const ROLES: readonly string[] = [...CORE_ROLES, 'Vd', 'Vn', 'Vm'];

/** The words of the state that hold the operand in a role. */
export function spanOf(instruction: Instruction, role: string): { start: number; size: number } | undefined {
  if (role[0] === 'R') {
    const n = registerIn(instruction, role);
    return n === undefined || n === PC ? undefined : { start: n, size: 1 };
  }
  const place = placeOf(instruction, role);
  const fits = place && place.start + place.size <= 32 * VECTOR_WORDS;
  return fits ? { start: VECTORS + (place.start >> 5), size: Math.ceil(place.size / 32) } : undefined;
}

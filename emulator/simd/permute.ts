import { lowestSetBit } from '../bits.ts';
import { VECTORS } from '../state.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import { dataProcessing, odd, regD, regM, regN, type SimdFields, type SimdRules, undefinedIf } from './declare.ts';
import { I32, integer, U8 } from './elements.ts';
import { move } from './integer-lanes.ts';
import { into, lanewise, scalar, vector, wordsOf, ZERO } from './lanes.ts';
import { each, joined, type OperandShape, only, SAME, type TypeOf, UNARY, UP_TO_32 } from './shapes.ts';

/** Reverses the lanes within each group of so many bits. */
export function reverse(group: number): SimdRules {
  const shape: OperandShape = {
    invalid: (f) => UNARY.invalid(f) || 8 << f.size >= group,
    operands: (f, type) => [
      into(regD(f), f.Q, type),
      { type, places: (i) => regM(f) * 64 + ((i * type.bits) ^ (group - type.bits)) },
      ZERO,
    ],
  };
  return each(shape, UP_TO_32, move);
}

function unknownResult(words: readonly number[]): Operation {
  return (cpu) => {
    for (const word of words) cpu.latitude.unknown(VECTORS + word);
  };
}

/** Rearranges the lanes of Vm:Vd, which has `count` in each register. `from` gives the origin of a lane. */
function exchange(typeFor: TypeOf, from: (lane: number, count: number) => number): SimdRules {
  const shape: OperandShape = {
    invalid: UNARY.invalid,
    operands: (f, type) => {
      const count = (64 << f.Q) / type.bits;
      const places = (i: number): number => {
        const lane = from(i, count);
        return (lane < count ? regD(f) : regM(f)) * 64 + (lane % count) * type.bits;
      };
      return [{ type, words: [...wordsOf(regD(f), f.Q), ...wordsOf(regM(f), f.Q)] }, { type, places }, ZERO];
    },
  };
  const rules = each(shape, typeFor, move);
  return {
    ...rules,
    decode: (f, c) => (regD(f) === regM(f) ? unknownResult(wordsOf(regD(f), f.Q)) : rules.decode(f, c)),
  };
}

/** Zipping two lanes a register would be VTRN. */
const ZIPPABLE: TypeOf = (f) => (f.Q === 0 && f.size === 2 ? undefined : UP_TO_32(f));

export const VSWP = exchange(only(I32, 0), (i, count) => i ^ count);
export const VTRN = exchange(UP_TO_32, (i, count) => (odd(i) === i >= count ? i : i ^ count ^ 1));
export const VUZP = exchange(ZIPPABLE, (i, count) => (i % count) * 2 + (i < count ? 0 : 1));
export const VZIP = exchange(ZIPPABLE, (i, count) => (i >> 1) + (i & 1) * count);

/** In the widest lanes that the byte offset allows. */
function extract(f: SimdFields): Operation {
  const type = integer(8 << lowestSetBit(f.imm4 | 4));
  const places = (i: number): number => joined(f, 64 << f.Q, f.imm4 * 8 + i * type.bits);
  return lanewise([into(regD(f), f.Q, type), { type, places }, ZERO], move(type, type, f));
}

const VEXT: SimdRules = {
  undefined: (f) => SAME.invalid(f) || (f.Q === 0 && f.imm4 > 7),
  lanes: () => 'i8',
  decode: extract,
};

function tableLookup(keep: boolean): SimdRules {
  return {
    unpredictable: (f) => regN(f) + f.len > 31,
    lanes: () => 'i8',
    decode: (f) => {
      const first = regN(f) * 2;
      const length = (f.len + 1) * 8;
      return lanewise([into(regD(f), 0, U8), vector(regM(f), U8), ZERO], {
        word: (index, _, old, { s }) => {
          if (index < length) return s[(first + (index >> 2)) & 63] >> (index * 8);
          return keep ? old : 0;
        },
      });
    },
  };
}

const DUPLICATE: OperandShape = {
  invalid: (f) => f.Q === 1 && odd(f.Vd),
  operands: (f, t) => [into(regD(f), f.Q, t), scalar(regM(f), f.imm4 >> (lowestSetBit(f.imm4) + 1), t), ZERO],
};

const VDUP = undefinedIf(
  (f) => (f.imm4 & 7) === 0,
  each(DUPLICATE, (f) => integer(8 << lowestSetBit(f.imm4 | 4)), move),
);

// biome-ignore format: a table
export const PERMUTE: readonly Encoding[] = dataProcessing('_ 1 D 11 _ Vd:4 _ M 0 Vm:4', [
  ['VEXT_1',   '0 Vn:4   imm4:4,N,Q',    VEXT],
  ['VTBL_1',   '1 Vn:4   10,len:2,N,0',  tableLookup(false)],
  ['VTBX_1',   '1 Vn:4   10,len:2,N,1',  tableLookup(true)],
  ['VDUP_s_1', '1 imm4:4 11000,Q',       VDUP],
]);

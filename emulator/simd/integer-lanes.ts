import { bitCount } from '../bits.ts';
import { integer, numberOf, saturate } from './elements.ts';
import { maskOf } from './lanes.ts';
import type { Pair } from './pair.ts';
import type { Arithmetic } from './shapes.ts';

export const move: Arithmetic = () => ({ word: (a) => a, pair: (a) => a });
export const add: Arithmetic = () => ({ word: (a, b) => (a + b) | 0, pair: (a, b) => a.add(b) });
export const subtract: Arithmetic = () => ({ word: (a, b) => (a - b) | 0, pair: (a, b) => a.subtract(b) });

/** Adds the result of another operation to the destination, or subtracts it. */
export function accumulating(inner: Arithmetic, sign: 1 | -1 = 1): Arithmetic {
  return (source, result, f) => {
    const { word, pair } = inner(source, result, f);
    return {
      word: word && ((a, b, old, cpu, i) => (old + Math.imul(sign, word(a, b, old, cpu, i))) | 0),
      pair:
        pair && ((a, b, old, cpu) => (sign > 0 ? old.add(pair(a, b, old, cpu)) : old.subtract(pair(a, b, old, cpu)))),
    };
  };
}

export function halving(sign: 1 | -1, round: 0 | 1): Arithmetic {
  return ({ unsigned }) => ({
    word: (a, b) => Math.floor((numberOf(a, unsigned) + sign * numberOf(b, unsigned) + round) / 2) | 0,
  });
}

export const saturatingAdd: Arithmetic = (t) => ({
  word: (a, b, _, cpu) => saturate(cpu, numberOf(a, t.unsigned) + numberOf(b, t.unsigned), t),
  pair: (a, b, _, cpu) => a.saturatingAdd(cpu, b, t.unsigned),
});

export const saturatingSubtract: Arithmetic = (t) => ({
  word: (a, b, _, cpu) => saturate(cpu, numberOf(a, t.unsigned) - numberOf(b, t.unsigned), t),
  pair: (a, b, _, cpu) => a.saturatingSubtract(cpu, b, t.unsigned),
});

/** The high half of a sum or a difference. */
export function highHalf(sign: 1 | -1, round: 0 | 1): Arithmetic {
  return (_, { bits }) => {
    const half = round << (bits - 1);
    return {
      word: (a, b) => (a + Math.imul(sign, b) + half) >> bits,
      pair: (a, b) => (sign > 0 ? a.add(b) : a.subtract(b)).add(b.set(half, 0)).shift(-32, true),
    };
  };
}

export const absoluteDifference: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => Math.abs(numberOf(a, unsigned) - numberOf(b, unsigned)) | 0,
  pair: (a, b) => (a.subtract(b).high < 0 ? a.negate() : a),
});

export const maximum: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => (numberOf(a, unsigned) > numberOf(b, unsigned) ? a : b),
});

export const minimum: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => (numberOf(a, unsigned) < numberOf(b, unsigned) ? a : b),
});

export const greater: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => (numberOf(a, unsigned) > numberOf(b, unsigned) ? -1 : 0),
});

export const greaterOrEqual: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => (numberOf(a, unsigned) >= numberOf(b, unsigned) ? -1 : 0),
});

export const equal: Arithmetic = () => ({ word: (a, b) => (a === b ? -1 : 0) });
export const testBits: Arithmetic = () => ({ word: (a, b) => (a & b ? -1 : 0) });
export const absolute: Arithmetic = () => ({ word: (a) => Math.abs(a) | 0 });
export const negate: Arithmetic = () => ({ word: (a) => -a | 0 });
export const saturatingAbsolute: Arithmetic = (t) => ({ word: (a, _b, _old, cpu) => saturate(cpu, Math.abs(a), t) });
export const saturatingNegate: Arithmetic = (t) => ({ word: (a, _b, _old, cpu) => saturate(cpu, -a, t) });
export const countOnes: Arithmetic = () => ({ word: (a) => bitCount(a & 0xff) });
export const leadingSigns: Arithmetic = ({ bits }) => ({ word: (a) => Math.clz32(a ^ (a >> 31)) + bits - 33 });
export const leadingZeros: Arithmetic = ({ bits }) => ({ word: (a) => Math.clz32(a & maskOf(bits)) + bits - 32 });

export const multiply: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => Math.imul(a, b),
  pair: (a, b) => a.multiply(b, unsigned),
});

/** The carry-less product of two bytes or halfwords. */
export const polynomialMultiply: Arithmetic = ({ bits }) => ({
  word: (a, b) => {
    let product = 0;
    for (let bit = 0; bit < bits; bit++) product ^= (a & maskOf(bits)) * (b & (1 << bit));
    return product;
  },
});

/** VQDMULH and its kin: the high half of twice the product, added to the destination unless `sign` is 0. */
export function doublingMultiplyHigh(round: 0 | 1, sign: 0 | 1 | -1): Arithmetic {
  return (t) => {
    // The product is built from the halves of b, so that every step is exact in a double.
    const split = t.bits / 2;
    const unit = 1 << split;
    const half = round << (t.bits - 2);
    return {
      word: (a, b, old, cpu) => {
        const factor = sign < 0 ? -a : a;
        const upper = factor * (b >> split) + Math.floor((factor * (b & (unit - 1)) + half) / unit);
        return saturate(cpu, Math.floor((upper * 2) / unit) + (sign === 0 ? 0 : old), t);
      },
    };
  };
}

/** VQDMULL, or with a sign VQDMLAL and VQDMLSL, which saturate twice. */
export function doublingMultiplyLong(sign: 0 | 1 | -1): Arithmetic {
  return (_, result) => ({
    word: (a, b, old, cpu) => {
      const product = saturate(cpu, 2 * a * b, result);
      return sign === 0 ? product : saturate(cpu, old + sign * product, result);
    },
    pair: (a, b, old, cpu) => {
      const product = a.multiply(b, false).saturatingShiftLeft(cpu, 1, false);
      if (sign === 0) return product;
      return sign > 0 ? old.saturatingAdd(cpu, product, false) : old.saturatingSubtract(cpu, product, false);
    },
  });
}

/** Two to the power of a signed byte. Scaling a 32-bit lane by one is exact in a double. */
const SCALES = Float64Array.from({ length: 256 }, (_, byte) => 2 ** ((byte << 24) >> 24));

/** Every shift goes left by the signed low byte of the second source, so right by a negative one. */
function amountOf(b: Pair): number {
  return (b.low << 24) >> 24;
}

export const shift: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => Math.floor(numberOf(a, unsigned) * SCALES[b & 0xff]) | 0,
  pair: (a, b) => a.shift(amountOf(b), unsigned),
});

export const roundingShift: Arithmetic = ({ unsigned }) => ({
  word: (a, b) => Math.floor(numberOf(a, unsigned) * SCALES[b & 0xff] + 0.5) | 0,
  pair: (a, b) => a.roundingShift(amountOf(b), unsigned),
});

/** Also narrows, and with a zero second source only narrows. `toUnsigned` is the U of VQSHLU and VQMOVUN. */
export function saturatingShift(round: 0 | 1, toUnsigned: boolean = false): Arithmetic {
  return ({ unsigned }, { bits }) => {
    const range = integer(bits, unsigned || toUnsigned);
    return {
      word: (a, b, _, cpu) => saturate(cpu, Math.floor(numberOf(a, unsigned) * SCALES[b & 0xff] + round / 2), range),
      pair: (a, b, _, cpu) => {
        const amount = amountOf(b);
        if (amount < 0 && round) a.roundingShift(amount, unsigned);
        else if (amount < 0) a.shift(amount, unsigned);
        else if (toUnsigned && a.high < 0) a.saturate(cpu, true, true);
        else a.saturatingShiftLeft(cpu, amount, range.unsigned);
        return bits === 64 ? a : a.narrow(cpu, unsigned, range.unsigned);
      },
    };
  };
}

/** VSLI and VSRI: the destination keeps the bits that the shift leaves empty. */
export const shiftAndInsert: Arithmetic = ({ bits }) => {
  const ones = maskOf(bits);
  return {
    word: (a, b, old) => {
      const scale = SCALES[b & 0xff];
      return (((a & ones) >>> 0) * scale) | (old & ~((ones >>> 0) * scale));
    },
    pair: (a, b, old) => {
      const amount = amountOf(b);
      const filled = b.set(-1, -1).shift(amount, true);
      a.shift(amount, true);
      return a.set(a.low | (old.low & ~filled.low), a.high | (old.high & ~filled.high));
    },
  };
};

/** Four products of bytes, summed. */
export function dotProduct(a: number, aUnsigned: boolean, b: number, bUnsigned: boolean): number {
  const aMask = aUnsigned ? 0xff : -1;
  const bMask = bUnsigned ? 0xff : -1;
  let sum = 0;
  for (let up = 0; up < 32; up += 8) sum += Math.imul(((a << up) >> 24) & aMask, ((b << up) >> 24) & bMask);
  return sum;
}

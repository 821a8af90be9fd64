/**
 * The ARM7TDMI's multiplier, as far as a program can tell it from any other: by its time, and by C.
 *
 * It recodes the multiplier into Booth digits from -2 to 2, and adds four multiples of the multiplicand in each cycle to
 * a sum and a row of saved carries. C is the top bit of the last word of that row that goes to the ALU. The circuit is
 * described in https://bmchtech.github.io/post/multiply/.
 */

/** It takes a byte of the multiplier in each cycle, and stops once the rest only extends that. */
export function multiplierCycles(multiplier: number, signed: boolean): number {
  const significant = 32 - Math.clz32(signed && multiplier < 0 ? ~multiplier : multiplier);
  return Math.max(1, (significant + 7) >> 3);
}

/** C after a multiply that adds `high` and `low`. MUL and MLA count as signed. */
export function carryAfterMultiply(
  multiplicand: number,
  multiplier: number,
  low: number,
  high: number,
  signed: boolean,
  isLong: boolean,
): number {
  const cycles = multiplierCycles(multiplier, signed);
  // Bit 31 of the row is then the one that completes the negation for the last digit.
  if (cycles === 4 && !isLong) return multiplier >>> 30 === 2 ? 1 : 0;
  const extension = signed ? multiplicand >>> 31 : 0;
  // Each adder is 33 bits wide, so a row is a word and a top bit. The first one starts at bit 1 of the product.
  let sum = (low >>> 1) | (high << 31);
  let sumTop = (high >>> 1) & 1;
  // Bit 0 of the multiplier is a digit of its own, worth -1, whose multiple is the first row of carries.
  let carries = multiplier & 1 ? ~((multiplicand >>> 1) | (extension << 31)) : 0;
  let carriesTop = multiplier & 1 & ~extension;
  for (let place = 0; place < 8 * cycles; place += 2) {
    const bits = (signed ? multiplier >> place : multiplier >>> place) & 7;
    const digit = (bits & 1) + ((bits >> 1) & 1) - 2 * (bits >> 2);
    const isDouble = digit === 2 || digit === -2;
    const inversion = digit < 0 ? -1 : 0;
    const addend = digit === 0 ? 0 : (isDouble ? multiplicand << 1 : multiplicand) ^ inversion;
    const addendTop = digit === 0 ? 0 : ((isDouble ? multiplicand >>> 31 : extension) ^ inversion) & 1;
    const addendSign = digit === 0 ? 0 : (extension ^ inversion) & 1;
    // Above the adder, two more bits of the accumulator come in, with what stands for the signs of the other rows.
    const incoming = place < 30 ? high >>> (place + 2) : 0;
    const above = (incoming & 1) + (carriesTop ^ 1) + (addendSign ^ 1);
    const next = ((sum ^ carries ^ addend) >>> 2) | ((sumTop ^ carriesTop ^ addendTop) << 30) | (above << 31);
    carries = (majority(sum, carries, addend) >>> 1) | (majority(sumTop, carriesTop, addendTop) << 31);
    carriesTop = (~incoming >>> 1) & 1;
    sum = next;
    sumTop = above >> 1;
  }
  // The rows have moved down a byte in each cycle. After four this is bit 63 of the product, and otherwise bit 31.
  return (carries >>> (cycles === 4 ? 30 : 30 - 8 * cycles)) & 1;
}

function majority(a: number, b: number, c: number): number {
  return (a & b) | (c & (a | b));
}

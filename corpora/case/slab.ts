/** Small arrays of words that share a buffer. One of their own costs far more to make and collect. */

const SLAB_WORDS = 1 << 12;
let slab = new Int32Array(0);
let slabUsed = 0;

/** So many zeros. */
export function inSlab(size: number): Int32Array<ArrayBuffer> {
  if (slabUsed + size > slab.length) [slab, slabUsed] = [new Int32Array(Math.max(size, SLAB_WORDS)), 0];
  slabUsed += size;
  return new Int32Array(slab.buffer, (slabUsed - size) * 4, size);
}

export function copyInSlab(
  words: Int32Array,
  offset: number = 0,
  size: number = words.length,
): Int32Array<ArrayBuffer> {
  const copy = inSlab(size);
  for (let i = 0; i < size; i++) copy[i] = words[offset + i];
  return copy;
}

/** The whole numbers from the first up to, but without, the second. */
export function range(from: number, to: number): number[] {
  return Array.from({ length: Math.max(0, to - from) }, (_, i) => from + i);
}

/** Ascending numbers as the ranges that they fill, each from its first up to but not including its end. */
export function stretchesOf(numbers: readonly number[]): [first: number, end: number][] {
  const stretches: [number, number][] = [];
  for (const number of numbers) {
    const last = stretches.at(-1);
    if (last?.[1] === number) last[1]++;
    else stretches.push([number, number + 1]);
  }
  return stretches;
}

export function number(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}

export function plural(amount: number, noun: string): string {
  return `${number(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

export function duration(seconds: number): string {
  if (seconds < 120) return `${Number(seconds.toFixed(seconds < 10 ? 1 : 0))} s`;
  return seconds < 7200 ? `${Number((seconds / 60).toFixed(1))} min` : `${Number((seconds / 3600).toFixed(1))} h`;
}

/** "a, b and c", or beyond the limit "a, b and 7 more". */
export function list(items: readonly string[], limit: number = items.length): string {
  const shown = items.length > limit ? [...items.slice(0, limit), `${number(items.length - limit)} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

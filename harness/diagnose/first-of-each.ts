export function firstOfEach<T>(items: readonly T[], idOf: (item: T) => string): T[] {
  const ids = new Set<string>();
  return items.filter((item) => !ids.has(idOf(item)) && ids.add(idOf(item)));
}

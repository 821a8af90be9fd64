import type { KnownDivergence } from '../corpora/known/known.ts';
import { boundFor } from '../corpora/known/versions.ts';
import { packageFile } from '../corpora/package.ts';
import { loadKnown } from '../harness/excuse/load.ts';
import { escapeMarkdown } from '../reports/escape.ts';

export const KNOWN_PAGE: string = packageFile('docs/known-divergences.md');

const HEADER = `# Known divergences

Where an oracle departs from the architecture: see [how quirks work](architecture.md#from-seed-to-finding). "Any" CPU means any
that has the instruction. \`npm run record\` writes this page from \`oracle/quirks/\`.

| id | backends | CPUs | rule |
|---|---|---|---|
`;

/** Such as "qemu from 8.0 before 10.0". */
function backendText(product: string, { introducedIn, fixedIn }: KnownDivergence): string {
  const [from, before] = [boundFor(introducedIn, product), boundFor(fixedIn, product)];
  return `${product}${from ? ` from ${from}` : ''}${before ? ` before ${before}` : ''}`;
}

function rowOf(entry: KnownDivergence): string {
  const { id, backend, when, rule } = entry;
  const backends = [backend].flat().map((product) => backendText(product, entry));
  return `| \`${id}\` | ${backends.join(', ')} | ${when.cpu?.join(', ') ?? 'any'} | ${escapeMarkdown(rule)} |\n`;
}

export function knownPage(): string {
  return HEADER + loadKnown().map(rowOf).sort().join('');
}

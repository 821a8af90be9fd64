import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** One token of `emulator/`, and what may take its place. */
export interface Site {
  /** From the package's root. */
  readonly file: string;
  readonly offset: number;
  readonly token: string;
  readonly kind: 'operator' | 'constant' | 'condition' | 'pattern bit';
  readonly replacements: readonly string[];
}

const OPERATORS: Readonly<Record<string, string[]>> = {
  '+': ['-'],
  '-': ['+'],
  '*': ['+'],
  '/': ['*'],
  '&': ['|'],
  '|': ['&'],
  '^': ['|', '&'],
  '<<': ['>>'],
  '>>': ['>>>', '<<'],
  '>>>': ['>>', '<<'],
  '+=': ['-='],
  '-=': ['+='],
  '|=': ['&=', '='],
  '&=': ['|='],
  '^=': ['|='],
};

const CONDITIONS: Readonly<Record<string, string[]>> = {
  '===': ['!=='],
  '!==': ['==='],
  '<': ['<=', '>'],
  '<=': ['<'],
  '>': ['>=', '<'],
  '>=': ['>'],
  '&&': ['||'],
  '||': ['&&'],
  '!': [''],
  true: ['false'],
  false: ['true'],
};

/** Comments, strings, numbers, words, spaced binary operators, and the prefixes ! and ~. */
const TOKEN =
  /\/\/.*|\/\*[\s\S]*?\*\/|'[^'\n]*'|`[^`]*`|\b0[xb][\da-f_]+\b|\b\d+(?:\.\d+)?\b|\w+|(?<=\s)[-+*/&|^<>=!]+(?=\s)|[!~](?=[\w(])|[()[\]{},]/g;

/** What these members of a row say is for the generator and the reports: it cannot change a result. */
const ONLY_DESCRIBES = /^(unpredictable|lanes|privileged|permitted|constrained|syntax)$/;

/** Cases have a memory of their own, so no campaign runs the library's. */
const NOT_IN_CAMPAIGNS = /\.test\.ts$|testing\/|^memory\.ts$/;

function numberReplacements(token: string): string[] {
  const value = Number(token.replaceAll('_', ''));
  const spell = (changed: number): string => (token.startsWith('0x') ? `0x${changed.toString(16)}` : `${changed}`);
  return (value < 1 ? [value + 1] : [value + 1, value - 1]).map(spell);
}

function sitesOfToken(file: string, offset: number, token: string): Site[] {
  const site = (kind: Site['kind'], replacements: string[]): Site[] => [{ file, offset, token, kind, replacements }];
  if (/^\d/.test(token)) return site('constant', numberReplacements(token));
  if (token === '~') return site('operator', ['']);
  if (Object.hasOwn(OPERATORS, token)) return site('operator', OPERATORS[token]);
  if (Object.hasOwn(CONDITIONS, token)) return site('condition', CONDITIONS[token]);
  // A run of fixed bits in a pattern is one token, of which one bit flips.
  return [...token.matchAll(/(?<=['` ,])[01]+(?=['` ,])/g)].map(({ 0: bits, index }) => ({
    file,
    offset: offset + index,
    token: bits,
    kind: 'pattern bit',
    replacements: [...bits].map((bit, i) => `${bits.slice(0, i)}${1 - Number(bit)}${bits.slice(i + 1)}`),
  }));
}

function sitesOfFile(root: string, file: string): Site[] {
  const source = readFileSync(join(root, file), 'utf8');
  const sites: Site[] = [];
  /** While in a member that only describes: how deep in its brackets. */
  let depth = -1;
  for (const { 0: token, index } of source.matchAll(TOKEN)) {
    if (depth >= 0) {
      if ('([{'.includes(token)) depth++;
      else if (')]}'.includes(token) || (token === ',' && depth === 0)) depth--;
    } else if (ONLY_DESCRIBES.test(token) && source[index + token.length] === ':') {
      depth = 0;
    } else if (!/^\/[/*]/.test(token)) {
      sites.push(...sitesOfToken(file, index, token));
    }
  }
  return sites;
}

export function allSites(root: string): Site[] {
  const names = readdirSync(join(root, 'emulator'), { recursive: true, encoding: 'utf8' }).sort();
  return names
    .filter((name) => name.endsWith('.ts') && !NOT_IN_CAMPAIGNS.test(name))
    .flatMap((name) => sitesOfFile(root, join('emulator', name)));
}

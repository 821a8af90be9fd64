import { REGISTER_NAMES } from '../../corpora/case/state-keys.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { badReply, MAX_PACKET } from './packets.ts';
import type { Remote } from './remote.ts';

const MAX_FILES = 32;
const ALIASES: Record<string, string> = { r13: 'sp', r14: 'lr', r15: 'pc' };

export interface Register {
  /** Nothing where stubs disagree on it, so that only `G` can write it. */
  readonly number: number | undefined;
  /** In bytes. */
  readonly size: number;
  /** Its place in the `g` packet, if that reaches so far. */
  readonly offset: number;
}

/** The registers by their names in lower case. */
export type RegisterMap = ReadonlyMap<string, Register>;

interface Declared {
  readonly name: string;
  readonly number: number;
  readonly size: number;
}

function layoutOf(declared: readonly Declared[]): RegisterMap {
  const layout = new Map<string, Register>();
  let offset = 0;
  for (const { name, number, size } of declared.toSorted((a, b) => a.number - b.number)) {
    if (!layout.has(name)) layout.set(name, { number, size, offset });
    offset += size;
  }
  const needed = [...REGISTER_NAMES, layout.has('xpsr') ? 'xpsr' : 'cpsr'];
  const missing = needed.filter((name) => layout.get(name)?.size !== 4);
  if (missing.length > 0) throw new BackendError(`the target is not 32-bit Arm: it lacks ${missing.join(', ')}`);
  return layout;
}

/** Reads the registers from a target description, whose files `fetch` gives by name. It may list none. */
export async function parseDescription(fetch: (name: string) => Promise<string>): Promise<RegisterMap | undefined> {
  const declared: Declared[] = [];
  let files = 0;
  const visit = async (file: string): Promise<void> => {
    if (++files > MAX_FILES) throw new BackendError(`the target description has more than ${MAX_FILES} files`);
    for (const [, tag, text] of (await fetch(file)).matchAll(/<!--.*?(?:-->|$)|<(reg|xi:include)\s([^<>]*)>/gs)) {
      const attribute = (key: string): string | undefined =>
        new RegExp(`(?:^|\\s)${key}\\s*=\\s*["']([^"']*)`).exec(text)?.[1];
      if (tag === 'xi:include') await visit(attribute('href') ?? '');
      if (tag !== 'reg') continue;
      const name = attribute('name')?.toLowerCase();
      const number = Number(attribute('regnum') ?? (declared.at(-1)?.number ?? -1) + 1);
      const size = Math.ceil(Number(attribute('bitsize')) / 8);
      if (!name || !Number.isInteger(number) || number < 0 || !(size > 0))
        throw badReply('the target description has a bad register', text);
      declared.push({ name: Object.hasOwn(ALIASES, name) ? ALIASES[name] : name, number, size });
    }
  };
  await visit('target.xml');
  return declared.length > 0 ? layoutOf(declared) : undefined;
}

async function fetchFile(remote: Remote, name: string): Promise<string> {
  if (!/^[\w./-]+$/.test(name)) throw badReply('the target description includes a file with a bad name', name);
  for (let text = ''; text.length < 4 * MAX_PACKET; ) {
    const reply = await remote.ask(`qXfer:features:read:${name}:${text.length.toString(16)},7f0`);
    if (!/^(l|m.)/s.test(reply)) throw badReply(`the stub answered the request for ${name} with`, reply);
    text += reply.slice(1);
    if (reply[0] === 'l') return text;
  }
  throw new BackendError(`${name} of the target description does not end`);
}

/** The size of a `g` packet with the FPA's registers, and that of a Cortex-M with D0 to D15 and the FPSCR. */
const [WITH_FPA, WITH_VFP] = [168, 200];

/**
 * Without a description that lists registers, GDB's own default holds: the status register after the FPA's, if there
 * is room for those. It is called `psr`, since nothing says whether it is a CPSR or an xPSR.
 */
export async function readLayout(remote: Remote, features: readonly string[]): Promise<RegisterMap> {
  const hasDescription = features.includes('qXfer:features:read+');
  const described = hasDescription ? await parseDescription((name) => fetchFile(remote, name)) : undefined;
  if (described) return described;
  const size = (await remote.ask('g')).length / 2;
  const core = REGISTER_NAMES.map((name, number): [string, Register] => [
    name,
    { number, size: 4, offset: 4 * number },
  ]);
  const hasFpa = size >= WITH_FPA && size !== WITH_VFP;
  const psr = hasFpa ? { number: 25, size: 4, offset: WITH_FPA - 4 } : { number: undefined, size: 4, offset: 64 };
  if (size < psr.offset + 4) throw new BackendError(`the target is not 32-bit Arm: its registers take ${size} bytes`);
  return new Map([...core, ['psr', psr]]);
}

/** A step of an execution log, which gives both the code and the state. */
import { statSync } from 'node:fs';
import type { ParsedCase } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { REGISTER_NAMES } from '../../corpora/case/state-keys.ts';
import { hex } from '../../corpora/text/hex.ts';
import { readChunks } from '../../corpora/text/text-file.ts';
import { type CpuName, DEFAULT_CPU, PROFILES } from '../../emulator/profile.ts';
import { PC, T_BIT } from '../../emulator/state.ts';
import { moved } from '../trace/move.ts';
import { FORMAT_NAMES, PSR } from '../trace/record.ts';
import { caseOfStep, type Excerpt, excerptOf } from '../trace/step-case.ts';

/** The text with a line of mGBA's trace, whose registers have no names, written as a dump. */
export function withRegistersNamed(text: string): string {
  const excerpt = excerptOf(text);
  if (excerpt?.format.name !== 'mgba') return text;
  const { words } = excerpt.records[0];
  const values = words.with(PC, words[PC] - (words[PSR] & T_BIT ? 2 : 4));
  return [...REGISTER_NAMES, 'cpsr'].map((name, n) => `${name}: ${hex(values[n])}`).join(' ');
}

/** An argument that is a step, or names a file that starts with one. What is wrong with any other is said elsewhere. */
export function excerptIn(argument: string): Excerpt | undefined {
  const own = excerptOf(argument);
  try {
    if (own || !statSync(argument).isFile()) return own;
    const [head = ''] = readChunks(argument);
    return /^\s*[[{]\s*["{]/.test(head) ? undefined : excerptOf(head);
  } catch {
    return undefined;
  }
}

/** `usual` is the target's CPU. Nothing if the step does not have its instruction. */
export function caseOfExcerpt(
  excerpt: Excerpt,
  { cpu, usual, ram }: { cpu: CpuName | undefined; usual: CpuName; ram: Ram | undefined },
  say: (note: string) => void,
): ParsedCase | undefined {
  const { format, records } = excerpt;
  const suits = usual !== DEFAULT_CPU && PROFILES[usual].kind === PROFILES[format.cpu].kind;
  const given = caseOfStep(excerpt, PROFILES[cpu ?? (suits ? usual : format.cpu)]);
  if (!given) return undefined;
  const placed = moved(given, ram) ?? given;
  const { words } = placed.initial;
  const moves = REGISTER_NAMES.flatMap((name, n) =>
    words[n] === given.initial.words[n] ? [] : `${name} from ${hex(given.initial.words[n])} to ${hex(words[n])}`,
  );
  say(
    `Read ${records.length > 2 ? 'the first' : 'a'} step of ${FORMAT_NAMES[format.name]}, for ${given.profile.name}.`,
  );
  if (moves.length > 0) say(`Moved ${moves.join(', ')}, where cases have their memory.`);
  return parseCase(formatCase(placed));
}

import { CASE_FORMAT, type ParsedCase } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { codeAddressOf, dataPageOf } from '../../corpora/case/memory-map.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { parseRam, type Ram } from '../../corpora/case/ram.ts';
import { readCases } from '../../corpora/case/read.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { hex as hexText } from '../../corpora/text/hex.ts';
import { KeyError } from '../../corpora/text/key-error.ts';
import { type CpuName, DEFAULT_CPU, PROFILES, type Profile } from '../../emulator/profile.ts';
import type { Isa } from '../../emulator/table/encoding.ts';
import { fitsIn, intoRam } from '../../oracle/ram.ts';
import { excerptOf } from '../trace/step-case.ts';
import { faultNotes, placeNotes } from './addresses.ts';
import { type CodeOption, readCode } from './code.ts';
import { readPasted } from './pasted.ts';
import { type Dump, readDump } from './registers.ts';
import { applySettings, decimalNotes } from './settings.ts';
import { caseOfExcerpt, excerptIn, withRegistersNamed } from './step.ts';

/** Where the cases of `armdiff run` come from: one of the first four. */
export interface CodeSource {
  files: readonly string[];
  asm?: string;
  hex?: readonly string[];
  bytes?: readonly string[];
  settings: readonly string[];
  cpu?: CpuName;
  isa?: Isa;
  ram?: string;
}

/** Parses a case that the command line made. An error names the option at fault, since there is no key to name. */
function parseTyped(text: object, origin: string): ParsedCase {
  try {
    return parseCase(text);
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    if (error.path[0] === 'initial') throw new InputError(error.message.replace(/^initial\./, ''));
    throw new InputError(`${error.path[0] === 'isa' ? '--isa' : origin}: ${error.reason}`);
  }
}

/** A stored case on another CPU or from another state. What it expected no longer applies. */
function overridden(stored: ParsedCase, { settings, cpu, isa }: CodeSource): ParsedCase {
  if (isa && isa !== stored.stream.isa) throw new InputError(`--isa: the case's code is ${stored.stream.isa}`);
  const profile = cpu ? PROFILES[cpu] : stored.profile;
  if (settings.length === 0 && profile === stored.profile) return stored;
  const text = formatCase(stored, stored.name);
  return parseTyped({ ...text, cpu: profile.name, initial: applySettings(text.initial, settings, profile) }, '--cpu');
}

/** A stored case that cannot be moved stays where it is, and the target may then decline it. */
function placedIn(ram: Ram | undefined, stored: ParsedCase, say: (note: string) => void): ParsedCase {
  if (!ram || fitsIn(ram, stored)) return stored;
  const placed = intoRam(ram, stored);
  const name = stored.name ?? 'The case';
  if (typeof placed === 'string') say(`${name} ${placed}.`);
  else if (placed.initial !== stored.initial) say(`${name} was moved into RAM at ${ram.text}.`);
  return typeof placed === 'string' ? stored : placed;
}

const ONE_SOURCE = 'give one of --asm TEXT, --hex WORDS, --bytes BYTES or a case file';

/** `--set` may stand alone, since a step of a log has its code too. */
export function checkSource({ files, asm, hex, bytes, settings }: CodeSource): void {
  const count = [files[0], asm, hex, bytes].filter((given) => given !== undefined).length;
  if (count > 1 || count + settings.length === 0) throw new InputError(ONE_SOURCE);
}

function codeGiven({ asm, hex, bytes }: CodeSource): [CodeOption, string] | undefined {
  if (asm !== undefined) return ['--asm', asm];
  return hex ? ['--hex', hex.join(' ')] : bytes && ['--bytes', bytes.join(' ')];
}

/** The case of a log's step that is given in the place of code, and the source without it. */
function stepIn(source: CodeSource, usual: CpuName, say: (note: string) => void): [ParsedCase, CodeSource] | undefined {
  const { files, cpu, ram, settings } = source;
  const code = codeGiven(source);
  const isSetting = !code && files.length === 0;
  const [option, value] = code ?? ['--set', settings[0] ?? ''];
  const excerpt =
    files.length > 0
      ? files.length === 1 && excerptIn(files[0])
      : excerptOf(readPasted(option, value).lines.join('\n'));
  // More of QEMU's log is read as the listing that it has.
  if (!excerpt || (code && excerpt.format.name === 'qemu' && excerpt.records.length > 2)) return undefined;
  const parsed = caseOfExcerpt(excerpt, { cpu, usual, ram: ram === undefined ? undefined : parseRam(ram) }, say);
  if (parsed) return [parsed, { ...source, settings: settings.slice(Number(isSetting)) }];
  if (code && excerpt.format.name === 'qemu') return undefined;
  throw new InputError('the step does not have its instruction; give the step as --set, and that as --hex or --asm');
}

/** `--set`, with files read and register dumps turned into settings. */
function readSettings(typed: readonly string[], profile: Profile): { settings: string[]; dumps: Dump[] } {
  const dumps: Dump[] = [];
  const settings = typed.flatMap((value) => {
    const text = readPasted('--set', value).lines.join('\n');
    const dump = readDump(withRegistersNamed(text), profile);
    if (dump) dumps.push(dump);
    return dump?.settings ?? text;
  });
  return { settings, dumps };
}

/** `usual` is the CPU where neither the command line nor a case names one. `say` is told how the input was read. */
export async function casesFrom(
  typed: CodeSource,
  usual: CpuName = DEFAULT_CPU,
  say: (note: string) => void = () => {},
): Promise<ParsedCase[]> {
  const [step, source = typed] = stepIn(typed, usual, say) ?? [];
  const { files, cpu = usual, ram } = source;
  const stored = step ? [step] : files.length > 0 ? readCases(files) : undefined;
  const profile = PROFILES[source.cpu ?? stored?.[0].profile.name ?? cpu];
  const { settings, dumps } = readSettings(source.settings, profile);
  for (const note of [...dumps.map((dump) => dump.note), ...decimalNotes(settings)]) say(note);
  const range = ram === undefined ? undefined : parseRam(ram);
  if (stored) return stored.map((parsed) => placedIn(range, overridden(parsed, { ...source, settings }), say));

  const isa = source.isa ?? dumps.at(-1)?.isa;
  if (isa === 'a32' && profile.kind === 'M') throw new InputError(`--isa: ${cpu} has no a32 instruction set`);
  const { pc } = applySettings({}, settings, profile);
  const dumpedPc = dumps.at(-1)?.pc;
  // A literal's address depends on where in a word T32 code lies.
  const place = (listedAt: number = 0): number => Number(pc ?? codeAddressOf(range) + (listedAt & 2));
  const [option, value] = codeGiven(source) ?? [];
  if (option === undefined || value === undefined) throw new InputError(ONE_SOURCE);
  const read = await readCode(option, value, { profile, isa, dataPage: dataPageOf(range), place });
  if (read.code.length === 0) throw new InputError(`${option}: there is no instruction in it`);
  const start = { pc: hexText(place(read.listedAt)), ...(read.memory && { memory: read.memory }) };
  const initial = applySettings(start, settings, profile);
  const parsed = parseTyped({ format: CASE_FORMAT, cpu, ram, isa: read.isa, code: read.code, initial }, option);
  const placed = pc === undefined ? placeNotes(parsed, read.listedAt, dumpedPc) : [];
  for (const note of [...read.notes, ...placed, ...faultNotes(parsed)]) say(note);
  return [parsed];
}

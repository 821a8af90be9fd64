import type { MemoryText } from '../../../corpora/case/case.ts';
import { LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import { MAX_INSTRUCTIONS } from '../../../corpora/case/stream.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import type { Profile } from '../../../emulator/profile.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import { type Code, codeOf, defaultIsa } from '../machine-code.ts';
import { errorAt, type Pasted } from '../pasted.ts';
import { CONDITION } from './armasm.ts';
import { runAssembler } from './assembler.ts';
import { type ObjectFile, readObject } from './object.ts';
import { END_LABEL, programOf } from './program.ts';
import { FIXES } from './relocate.ts';
import { isArmasm, mayHaveComments, type Statement, statementsOf } from './statements.ts';

export interface Placement {
  readonly profile: Profile;
  readonly isa?: Isa;
  readonly dataPage: number;
  /** The address at which code runs, given the one that a listing has it at. */
  place(listedAt?: number): number;
}

const START_LABEL = 'armdiff_start';

/** `b 0x20000010` names an address, as in a disassembly. The assemblers disagree on that, but not on a label. */
function withTargetsRelative(statements: readonly Statement[], address: number): Statement[] {
  const branch = new RegExp(
    String.raw`^((?:b|bl|blx)(?:${CONDITION})?(?:\.[nw])?|cbn?z\s+\w+,)\s+#?(0x[\da-f]{8})$`,
    'i',
  );
  const relative = (_: string, operation: string, target: string): string =>
    `${operation} ${START_LABEL} + (${Number(target) - address})`;
  const rewritten = statements.map(({ text, line }) => ({ text: text.replace(branch, relative), line }));
  return [{ text: `${START_LABEL}:`, line: 0 }, ...rewritten];
}

/** Puts the code at its address and the data in the data page, and fills in the references between them. */
function link(
  { relocations }: ObjectFile,
  address: number,
  dataPage: number,
  listing: Pasted,
  statements: readonly Statement[],
): void {
  const bases: Record<string, number | undefined> = { '.text': address, '.data': dataPage };
  for (const { section, offset, type, symbol } of relocations) {
    const place = bases[section.name];
    if (place === undefined) continue;
    const base = symbol.section === 'absolute' ? 0 : symbol.section && bases[symbol.section.name];
    if (base !== undefined && FIXES[type]?.(section.bytes.subarray(offset), base + symbol.value, place + offset))
      continue;
    const user = statements.find(({ text }) => text.split(/[^\w.$]+/).indexOf(symbol.name, 1) > 0);
    const message =
      base === undefined
        ? `${symbol.name} is not defined`
        : `the reference at ${hex(place + offset)} is out of reach or needs a linker; load the address with ldr r0, =`;
    throw user?.line && symbol.name
      ? errorAt(listing, user.line, message)
      : new InputError(`${listing.name}: ${message}`);
  }
}

async function assembleAs(listing: Pasted, placement: Placement, comments: boolean): Promise<Code> {
  const { profile, isa: given, dataPage } = placement;
  const address = placement.place();
  const refuse = (reason: string): InputError => new InputError(`${listing.name}: ${reason}`);
  const typed = statementsOf(listing, comments);
  const { statements, isa: declared, preUal } = programOf(listing, typed, given ?? defaultIsa(profile), profile);
  if (given && declared && given !== declared) throw refuse(`starts in ${declared}, but --isa is ${given}`);
  const isa = declared ?? given ?? defaultIsa(profile);
  // The assembler takes its section to start at a word.
  const skew = address & 2;
  const padding = skew && isa === 't32' ? [{ text: '.inst.n 0x46c0', line: 0 }] : [];
  const object = readObject(
    await runAssembler(listing, [...padding, ...withTargetsRelative(statements, address)], profile.architecture, isa),
  );
  const start = padding.length * 2;
  link(object, address - start, dataPage, listing, statements);

  const bytesIn = (name: string): Buffer =>
    object.sections.find((section) => section.name === name)?.bytes ?? Buffer.alloc(0);
  const [text, data] = [bytesIn('.text').subarray(start), bytesIn('.data')];
  const marker = object.symbols.find(({ name }) => name === END_LABEL);
  if (!marker) throw refuse('a block such as .if or .macro is not closed');
  const size = marker.value - start;
  if (size > MAX_INSTRUCTIONS * 4) throw refuse(`has more than the limit of ${MAX_INSTRUCTIONS} instructions`);
  if (size % (isa === 'a32' ? 4 : 2) !== 0)
    throw refuse(`${size} bytes are not whole ${isa} instructions; end it with .align`);
  if (data.length > PAGE_SIZE) throw refuse(`its data is larger than the data page, ${PAGE_SIZE} bytes`);
  const pool = text.subarray(size + LINE_BYTES + 4);
  const memory: MemoryText = {};
  // All before the first word boundary is padding.
  const skipped = -(address + size) & 3;
  if (pool.length > skipped) memory[hex(address + text.length - pool.length + skipped)] = pool.toString('hex', skipped);
  if (data.length > 0) memory[hex(dataPage)] = data.toString('hex');
  const notes = [
    ...(comments || (isArmasm(listing) && listing.lines.some((line) => line.includes(';')))
      ? ['Read ; as the start of a comment.']
      : []),
    ...(preUal.length > 0
      ? [`Read line ${[...new Set(preUal)].join(', ')} as Thumb from before UAL, which sets the flags.`]
      : []),
  ];
  return { isa, code: codeOf(text.subarray(0, size), isa), memory, notes };
}

/** Assembles with GNU as or llvm-mc. Where `;` cannot be separating statements, it starts comments. */
export async function assemble(listing: Pasted, placement: Placement): Promise<Code> {
  try {
    return await assembleAs(listing, placement, false);
  } catch (error) {
    if (error instanceof InputError && mayHaveComments(listing)) return assembleAs(listing, placement, true);
    throw error;
  }
}

/** Tries every reading of pasted digits, and takes the one that the paste itself bears out. */
import { MAX_INSTRUCTIONS } from '../../../corpora/case/stream.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import type { Profile } from '../../../emulator/profile.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import { plural } from '../../../reports/view/words.ts';
import type { Code } from '../machine-code.ts';
import { errorAt, type Pasted, passedOver } from '../pasted.ts';
import { type ListingFormat, rowsOf, sizeOfRow, withAddresses, withoutAddresses } from './format.ts';
import { isInstruction } from './mnemonic.ts';
import { type ByteOrder, ORDERS, type Reading, readingOf } from './reading.ts';
import type { Row } from './row.ts';

/** What the option says of digits that nothing else settles. */
export type Hint = 'words' | 'bytes';

function hasCodeAtAddress({ address, groups }: Row): boolean {
  return address !== undefined && groups.length > 0;
}

/** Whether some line has an address and digits, which no assembly has. */
export function isListing(pasted: Pasted): boolean {
  return rowsOf(pasted, true).some((row) => hasCodeAtAddress(row) && (row.marked || /^\d/.test(row.address ?? '')));
}

/** The layouts that the paste allows. Where a first number is not marked, it may be an address or code. */
function layoutsOf(pasted: Pasted): ListingFormat[] {
  const [plain, bare] = [rowsOf(pasted, false), rowsOf(pasted, true)];
  if (plain.some(hasCodeAtAddress)) return [withAddresses(pasted, plain)];
  const isListed = bare.filter((row) => hasCodeAtAddress(row) && (row.characters ?? row.text)).length > 1;
  const ways = [() => withoutAddresses(pasted, plain), () => withAddresses(pasted, bare)];
  const errors: unknown[] = [];
  const layouts = ways.flatMap((way) => {
    try {
      return [way()].filter(({ rows }) => rows.length > 0);
    } catch (error) {
      errors.push(error);
      return [];
    }
  });
  // Skipping lines is safe only in what shows itself to be a listing.
  const proven = layouts.some(
    ({ start, joins, rows }) => start === undefined || joins > 0 || (rows[0].characters ?? rows[0].text),
  );
  if (errors.length > 0 && !proven) throw errors.at(isListed ? -1 : 0);
  return layouts;
}

/** Whether an unmarked first number is an address, going by its looks. Nothing where they do not tell. */
function looksAddressed({ lines }: Pasted, { line, address = '', groups }: Row): boolean | undefined {
  if (address.length % 2 === 1) return true;
  if (address.length >= 6 && groups.every(({ length }) => length === 2)) return address.endsWith('0') || undefined;
  const gaps = lines[line - 1].trim().match(/\s+/g) ?? [];
  return gaps.length > 1 && gaps.slice(1).every((gap) => gap === ' ') && gaps[0] !== ' ' ? undefined : false;
}

/** Whether such digits are commonly in this order. */
function isUsual({ order, layout: { rows, start } }: Reading, hint: Hint): boolean {
  if (rows.every(({ groups }) => groups.every(({ length }) => length === 2))) return order === 'memory';
  const isNumbers = rows.some(({ numbers }) => numbers);
  if (hint === 'bytes' && !isNumbers) return order === 'memory';
  if (order === 'memory') return !isNumbers && rows.some(({ characters }) => characters !== undefined);
  if (start === undefined) return order === 'printed';
  return order === 'little' || rows.every(({ groups }) => groups.length === 1);
}

function describe({ order, isa, code, layout }: Reading): string {
  const words = `${code.slice(0, 3).join(', ')}${code.length > 3 ? ', ...' : ''}`;
  return `${isa} from ${ORDERS[order]}${layout.start === undefined ? '' : ' after an address'}: ${words}`;
}

function distinct(readings: readonly Reading[]): Reading[] {
  const key = ({ isa, code }: Reading): string => `${isa} ${code}`;
  return readings.filter((reading, i) => readings.findIndex((other) => key(other) === key(reading)) === i);
}

/** The readings with the most evidence, less those that are unusual where that leaves any. */
function likeliest(pasted: Pasted, readings: readonly Reading[], hint: Hint): Reading[] {
  const most = Math.max(...readings.map(({ evidence }) => evidence));
  const best = readings.filter(({ evidence }) => evidence === most);
  const bare = readings.find(({ layout }) => layout.start !== undefined && !layout.rows[0].marked);
  const addressed = bare && most === 0 ? looksAddressed(pasted, bare.layout.rows[0]) : undefined;
  const usual = best.filter(
    (reading) =>
      isUsual(reading, hint) && (addressed === undefined || addressed === (reading.layout.start !== undefined)),
  );
  return distinct(usual.length > 0 || most === 0 ? usual : best);
}

/** Why digits that nothing bears out are not code of the kind that the option takes. */
function misfit({ rows, start }: ListingFormat, hint: Hint): string | undefined {
  if (start !== undefined || rows.some(({ text }) => isInstruction(text))) return undefined;
  const odd = rows.flatMap(({ groups }) => groups).find(({ length }) => length !== 4 && length !== 8);
  if (hint === 'words' && odd) {
    return `"${odd}" is not 4 or 8 hex digits, as objdump prints code; for bytes in memory order use --bytes`;
  }
  const wide = rows.find(({ numbers, groups }) => numbers && groups.some(({ length }) => length > 2));
  return hint === 'bytes' && wide
    ? 'a number with 0x and more than two digits is not a byte; for whole words use --hex'
    : undefined;
}

function notesOn(pasted: Pasted, reading: Reading): string[] {
  const { layout, doubts } = reading;
  const checked = layout.rows.filter(({ text }) => isInstruction(text)).length - doubts.length;
  const more = [...(checked > 0 ? [`${plural(checked, 'mnemonic')} checked`] : []), ...passedOver(pasted, layout.rows)];
  return [
    `Read ${describe(reading)}${more.length > 0 ? ` (${more.join('; ')})` : ''}.`,
    ...doubts
      .filter(({ disassembly }) => !disassembly.startsWith('.inst'))
      .map(
        ({ row, disassembly }) =>
          `Line ${row.line} says "${row.text}", but its digits, which run, are "${disassembly}".`,
      ),
  ];
}

/** Reads words, bytes, a memory dump or a disassembly that shows its bytes. */
export async function readListing(pasted: Pasted, hint: Hint, profile: Profile, isa?: Isa): Promise<Code> {
  const refuse = (reason: string): InputError => new InputError(`${pasted.name}: ${reason}`);
  const layouts = layoutsOf(pasted);
  if (layouts.length === 0) throw refuse('there is no instruction in it');
  if (layouts[0].rows.length > 4 * MAX_INSTRUCTIONS)
    throw refuse(`has more than the limit of ${MAX_INSTRUCTIONS} instructions`);
  const readings: Reading[] = [];
  for (const layout of layouts) {
    for (const order of Object.keys(ORDERS) as ByteOrder[])
      readings.push(...[await readingOf(layout, order, profile, isa)].filter((made) => made !== undefined));
  }
  const [chosen, rival] = likeliest(pasted, readings, hint);
  const problem = misfit(chosen?.layout ?? layouts[0], hint);
  if (problem) throw refuse(problem);
  if (!chosen) {
    const size = layouts[0].rows.reduce((total, row) => total + sizeOfRow(row), 0);
    const advice = size % 2 === 0 && isa !== 'a32' ? '; a wide t32 instruction has its first halfword first' : '';
    throw refuse(`${size} bytes are not whole ${isa ?? 'a32 or t32'} instructions${advice}`);
  }
  // Text that no reading bears out may be digits mistyped. A word that the disassembler lacks proves nothing.
  const [doubt] = chosen.doubts;
  const isBorneOut = chosen.evidence > chosen.layout.joins;
  if (doubt && !isBorneOut && (!doubt.disassembly.startsWith('.inst') || chosen.layout.start === undefined)) {
    const advice = 'give the digits or the text alone, or another --cpu or --isa';
    throw errorAt(
      pasted,
      doubt.row.line,
      `the digits are "${doubt.disassembly}", but the text is "${doubt.row.text}"; ${advice}`,
    );
  }
  if (rival) {
    throw refuse(
      `this can be read in two ways; give the words that you mean to --hex, with single spaces\n    ${describe(chosen)}\n    ${describe(rival)}`,
    );
  }
  if (isa && chosen.isa !== isa) throw refuse(`starts in ${chosen.isa}, but --isa is ${isa}`);
  return { isa: chosen.isa, code: [...chosen.code], listedAt: chosen.layout.start, notes: notesOn(pasted, chosen) };
}

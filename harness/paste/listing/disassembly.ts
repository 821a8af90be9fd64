/** A disassembly without its bytes, as GDB's `x/i` gives it. Its text is assembled again, and its addresses check that. */
import { hex } from '../../../corpora/text/hex.ts';

import { CONDITION } from '../assemble/armasm.ts';
import { assemble, type Placement } from '../assemble/assemble.ts';
import { isMnemonic } from '../assemble/statements.ts';
import { type Code, defaultIsa } from '../machine-code.ts';
import { errorAt, type Pasted, passedOver } from '../pasted.ts';
import { rowsOf } from './format.ts';
import type { Row } from './row.ts';

const BRANCH = new RegExp(
  String.raw`^((?:b|bl|blx)(?:${CONDITION})?(?:\.[nw])?\s+|cbn?z\s+\w+,\s*)(?:#?0x|(?:loc(?:ret)?|sub|lab|fun)_)?([\da-f]+)$`,
  'i',
);

/** How GDB and objdump show a word that they cannot decode. */
const UNDEFINED = /^[;@]?\s*<UNDEFINED> instruction: (0x[\da-f]+)$/i;
/** What may stand for code: an instruction, data, or a disassembler's mark for a word that it does not show. */
const STATEMENT = /^([a-z][\w.]*(\s|$)|\.(word|short|inst)|\?\?|\(bad\)|<(invalid|illegal|unknown))/i;

function addressOf({ address = '' }: Row): number {
  return Number.parseInt(address, 16);
}

/** The lines of such a disassembly, or none. `1:` and `face:` are labels, so it takes more than a colon. */
export function disassemblyRows(pasted: Pasted): Row[] {
  const rows = rowsOf(pasted, true)
    .map((row) => ({ ...row, text: row.text.replace(UNDEFINED, '.inst $1') }))
    .filter(({ text }) => STATEMENT.test(text));
  const isStatement = ({ text }: Row): boolean => text.startsWith('.') || isMnemonic(text.split(/\s/)[0]);

  // Whatever has an address to itself is for the assembler to judge. A label shares that of the line after it.
  const statements = rows.filter((row, i) =>
    row.address === undefined || row.address === rows[i + 1]?.address ? isStatement(row) : true,
  );
  const isAddress = ({ line, address = '' }: Row): boolean =>
    /^\d.{4}/.test(address) || pasted.lines[line - 1].includes(`0x${address}`);
  if (statements.some(({ address }) => address === undefined)) return [];
  const steps = statements.slice(1).map((row, i) => addressOf(row) - addressOf(statements[i]));
  const inStep = steps.length > 1 && steps.every((step) => step === 2 || step === 4);
  return inStep || statements.every(isAddress) ? statements : [];
}

export async function readDisassembly(pasted: Pasted, rows: readonly Row[], placement: Placement): Promise<Code> {
  const listedAt = addressOf(rows[0]);
  const isThumb = rows.some((row) => addressOf(row) % 4 === 2 || /^(\S+\.[nw]|it[te]*|cbn?z)\s/i.test(row.text));
  const isa = placement.isa ?? (isThumb ? 't32' : defaultIsa(placement.profile));
  const address = placement.place(listedAt);
  const lines = pasted.lines.map(() => '');
  for (const { line, text } of rows) {
    const bare = text.replace(/\s*[;@<].*/, '');
    lines[line - 1] = bare.replace(
      BRANCH,
      (_, branch, to) => branch + hex(Number.parseInt(to, 16) - listedAt + address),
    );
  }
  const assembled = await assemble({ ...pasted, lines }, { ...placement, isa, place: () => address });
  let at = listedAt;
  for (const [i, row] of rows.entries()) {
    if (addressOf(row) !== at) {
      const problem = `is at ${hex(addressOf(row))}, but as ${isa} the lines before it end at ${hex(at)}`;
      throw errorAt(
        pasted,
        row.line,
        `${problem}; paste one stretch with its bytes, as GDB's disassemble /r shows them`,
      );
    }
    const words = /^\.word/.test(row.text) ? '00000000' : assembled.code[i];
    at += (words ?? '').replace(' ', '').length / 2;
  }
  const more = passedOver(pasted, rows)
    .map((text) => ` (${text})`)
    .join('');
  return {
    ...assembled,
    listedAt,
    notes: [`Read a disassembly without bytes, and assembled its text${more}.`, ...assembled.notes],
  };
}

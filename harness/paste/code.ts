/** The one reader behind `--hex`, `--bytes` and `--asm`. The option only settles what the text leaves open. */
import { InputError } from '../../corpora/text/errors.ts';
import { assemble, type Placement } from './assemble/assemble.ts';
import { inlineAssemblyIn, withMacroOpened, withPairsListed } from './embedded.ts';
import { disassemblyRows, readDisassembly } from './listing/disassembly.ts';
import { isListing, readListing } from './listing/listing.ts';
import { type Literal, readLiteral } from './listing/literal.ts';
import type { Code } from './machine-code.ts';
import { type Pasted, readPasted } from './pasted.ts';

export type CodeOption = '--asm' | '--hex' | '--bytes';

const INLINE_NOTE = 'Read the strings of inline assembly, and passed over all else.';

function literalIn({ name, lines }: Pasted): Literal | undefined {
  // A listing's text has quotes and brackets too.
  if (lines.some((line) => /^\s*(0x)?[\da-f]{2,}\s+[a-z]+[\s.]/i.test(line))) return undefined;
  try {
    return readLiteral(lines.join('\n'));
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
  }
}

export async function readCode(option: CodeOption, value: string, placement: Placement): Promise<Code> {
  const typed = readPasted(option, value);
  const pasted = option === '--asm' ? typed : withMacroOpened(typed);
  const { profile, isa } = placement;
  const hint = option === '--bytes' ? 'bytes' : 'words';
  if (isListing(pasted)) return readListing(pasted, hint, profile, isa);
  const rows = disassemblyRows(pasted);
  if (rows.length > 0) return readDisassembly(pasted, rows, placement);
  if (option === '--asm') {
    const inline = inlineAssemblyIn(pasted);
    const code = await assemble(inline ?? pasted, placement);
    return inline ? { ...code, notes: [INLINE_NOTE, ...code.notes] } : code;
  }
  const listed = withPairsListed(pasted);
  if (listed) return readListing(listed, hint, profile, isa);
  const literal = literalIn(pasted);
  if (!literal) return readListing(pasted, hint, profile, isa);
  const digits = { ...pasted, lines: [literal.groups.join(' ')] };
  const code = await readListing(digits, literal.groups[0]?.length === 2 ? 'bytes' : 'words', profile, isa);
  return { ...code, notes: code.notes.map((note) => note.replace(/^Read/, `Read ${literal.what} as`)) };
}

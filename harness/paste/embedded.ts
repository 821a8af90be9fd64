/** Code inside other text: in a comment, a macro or a statement of inline assembly. */
import { InputError } from '../../corpora/text/errors.ts';
import { errorAt, type Pasted } from './pasted.ts';

const TEXT = String.raw`(?<text>[a-z][\w.]*(?:\s.*?)?)`;
/** A macro or a function whose first argument is a word. */
const CALL = String.raw`[\w.:>!-]+\(\s*(?<digits>0x[\da-f]{4,8})u?`;
const COMMENT = /^\s*(?:\/\/+|\/\*+|[#;@*]+)\s*|\s*\*\/\s*$/g;
/** No instruction with its digits is longer, and the patterns below are slow on a line that is. */
const LONGEST_PAIR = 300;

/** The ways in which a line gives digits together with their instruction. */
const PAIRS = [
  String.raw`(?<digits>(?:0x)?[\da-f]{2,8}(?: [\da-f]{2,4}){0,3})\s*[=|:]\s*${TEXT}`,
  String.raw`${TEXT}\s*(?:[;@]|//|/\*)\s*(?:encoding: \[)?(?<digits>(?:0x)?[\da-f]{2,8}(?:[ ,](?:0x)?[\da-f]{2,4}){0,3})\]?(?:\s*\*/)?`,
  String.raw`${CALL}\s*,\s*"${TEXT}"\s*\)[;,]?`,
  String.raw`${CALL}\s*\)[;,]?(?:\s*(?://|#)\s*(?:${TEXT}|.*))?`,
].map((pattern) => new RegExp(String.raw`^\s*${pattern}\s*$`, 'i'));

function pairIn(line: string): string | undefined {
  if (line.length > LONGEST_PAIR) return undefined;
  const found = PAIRS.map((pattern) => pattern.exec(line)?.groups).find(Boolean);
  // What follows a colon may be more digits, and what stands before a comment may be too.
  if (!found || /^([\da-f]{2})+\b/i.test(found.text ?? '')) return undefined;
  return `${found.digits.replaceAll(',', ' ')}  ${found.text ?? ''}`;
}

/** The paste with each pair of digits and instruction written as a listing has it. Nothing if it has no such pair. */
export function withPairsListed(pasted: Pasted): Pasted | undefined {
  const bare = pasted.lines.map((line) => line.replace(COMMENT, ''));
  // Beside code, a comment is only a comment.
  const isAllComments = pasted.lines.every((line, i) => line.trim() === '' || bare[i] !== line);
  const lines = pasted.lines.map((line, i) => {
    if (!isAllComments) return pairIn(line) ?? line;
    return pairIn(bare[i]) ?? (/^(0x)?([\da-f]{2})+(\s|$)/i.test(bare[i]) && /\d/.test(bare[i]) ? bare[i] : line);
  });
  return lines.some((line, i) => line !== pasted.lines[i]) ? { ...pasted, lines } : undefined;
}

const DEFINE = /^\s*#\s*define\s+\w+\s+/;

/** The paste with a C macro's body in the place of its definition. */
export function withMacroOpened(pasted: Pasted): Pasted {
  const [first, second] = pasted.lines.flatMap((line, i) => (DEFINE.test(line) ? i + 1 : []));
  if (first === undefined) return pasted;
  if (second !== undefined)
    throw errorAt(pasted, second, 'this is a second macro; paste only the one that holds the code');
  const lines = pasted.lines.map((line) =>
    line
      .replace(DEFINE, '')
      .replace(/\s+\\$/, '')
      .replace(/^(0x[\da-f]+)u?l*\b/i, '$1'),
  );
  return { ...pasted, lines };
}

const STRING = String.raw`"(?:[^"\\\n]|\\.)*"`;
const C_COMMENT = String.raw`//.*|/\*[\s\S]*?\*/`;
const STRING_OR_COMMENT = new RegExp(`${STRING}|${C_COMMENT}|,`, 'g');
const INLINE = new RegExp(
  String.raw`${C_COMMENT}|@.*|\b_*asm[_!]*(?:\s+\w+){0,2}\s*\(((?:${STRING}|${C_COMMENT}|[\s,])+)(\w*!?)`,
  'g',
);

/** The text of the `asm("…")` statements of C or Rust. Nothing if there is none. */
export function inlineAssemblyIn(pasted: Pasted): Pasted | undefined {
  const statements = [...pasted.lines.join('\n').matchAll(INLINE)].filter(([, body]) => body?.includes('"'));
  if (statements.length === 0) return undefined;
  // In Rust a word after a comma starts the operands, unless it is a macro.
  const macro = statements.find(
    ([, body, word]) => word.endsWith('!') || (word && !/,\s*$/.test(body.replace(new RegExp(C_COMMENT, 'g'), ''))),
  )?.[2];
  if (macro) throw new InputError(`${pasted.name}: the text of the macro ${macro} is not known; write it out`);
  const pieces = statements.flatMap(([, body]) => [...(body.match(STRING_OR_COMMENT) ?? []), ',']);
  const text = pieces
    .map((piece) => (piece === ',' ? '\n' : piece.startsWith('"') ? piece.slice(1, -1) : ''))
    .join('')
    .replace(/\\(.)/g, (_, letter) => (letter === 'n' ? '\n' : /[tr]/.test(letter) ? ' ' : letter));
  const operand = /%[a-z]?(\d+|\[\w+\])/i.exec(text)?.[0];
  if (operand) throw new InputError(`${pasted.name}: the compiler chooses a register for ${operand}; write one there`);
  return { ...pasted, isFile: false, lines: text.split('\n') };
}

/** Cuts a JSON array of vectors into its objects. Such a file is far larger than one that is read whole may be. */
import { InputError } from '../../text/errors.ts';
import { MAX_LINE_CHARACTERS } from '../../text/limits.ts';

/** Whether a file that starts so holds vectors. No case has these keys. */
export function startsVectors(head: string): boolean {
  return /^\s*\[?\s*\{/.test(head) && /"R_fiq"\s*:/.test(head) && /"pipeline"\s*:/.test(head);
}

/** The text of each outermost object, and the line on which it starts. */
export function* objectsIn(chunks: Iterable<string>): Generator<{ text: string; line: number }> {
  let [line, first, depth, pending] = [1, 1, 0, ''];
  let [inString, isEscaped, inArray] = [false, false, false];
  for (const chunk of chunks) {
    let from = 0;
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at];
      if (character === '\n') line++;
      if (depth === 0) {
        if (character === '{') [first, from, depth] = [line, at, 1];
        else if (character === (inArray ? ']' : '[')) inArray = !inArray;
        else if (!/[\s,]/.test(character)) throw new InputError(`line ${line} has text between the vectors`);
      } else if (inString) {
        inString = isEscaped || character !== '"';
        isEscaped = !isEscaped && character === '\\';
      } else if (character === '"') {
        inString = true;
      } else if (character === '{') {
        depth++;
      } else if (character === '}' && --depth === 0) {
        yield { text: pending + chunk.slice(from, at + 1), line: first };
        pending = '';
      }
    }
    if (depth > 0) pending += chunk.slice(from);
    if (pending.length > MAX_LINE_CHARACTERS) throw new InputError(`the vector on line ${first} does not end`);
  }
  if (depth > 0 || inArray) throw new InputError(`is cut off at line ${line}`);
}

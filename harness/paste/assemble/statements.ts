import { ENCODINGS } from '../../../emulator/table/table.ts';
import { errorAt, type Pasted } from '../pasted.ts';
import { CONDITION, CONDITION_INSIDE } from './armasm.ts';

/** One label, directive or instruction, with the user's line that it came from. */
export interface Statement {
  readonly text: string;
  readonly line: number;
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)'`;
/** A string, the start of a comment, or a semicolon. */
const MARK = new RegExp(String.raw`${STRING}|/\*|//|@|;`, 'g');

/** A line's parts between semicolons, without GNU comments. `open` tells whether a block comment is under way. */
function partsOf(line: string, comment: { open: boolean }, firstOnly: boolean): string[] {
  const parts = [''];
  for (let at = !comment.open && /^\s*#/.test(line) ? line.length : 0; at < line.length; ) {
    if (comment.open) {
      const end = line.indexOf('*/', at);
      comment.open = end < 0;
      at = end < 0 ? line.length : end + 2;
      continue;
    }
    MARK.lastIndex = at;
    const { 0: mark, index } = MARK.exec(line) ?? { 0: '//', index: line.length };
    parts[parts.length - 1] += `${line.slice(at, index)}${/^["']/.test(mark) ? mark : ' '}`;
    if (mark === '//' || mark === '@' || (mark === ';' && firstOnly)) break;
    if (mark === ';') parts.push('');
    comment.open = mark === '/*';
    at = index + mark.length;
  }
  return parts.map((part) => part.trimEnd());
}

const ALIASES = 'IT[TE]{0,3} (?:LDM|STM|RFE|SRS)[IDFE][ABD] CPSI[DE] NEG CPY SWI ADRL (?:ADD|SUB|MOV)W';
const FAMILIES =
  'SM(?:UL|LA|LAL)[BTW][BT] (?:PKH|VCVT|VRINT|VSEL|VLDM|VSTM|CRC32)[A-Z]{1,2} F(?:LD|ST)M(?:IA|DB) V(?:AC|C)L[ET] VPUSH VPOP';
const MNEMONIC = new RegExp(
  `^(?:${[...new Set(ENCODINGS.map(({ mnemonic }) => mnemonic)), ...`${ALIASES} ${FAMILIES}`.split(' ')].join('|')})` +
    String.raw`[SRX]?(?:${CONDITION})?(?:\.\S+)?$`,
  'i',
);

const ARMASM_NAMED = /^(?:DC[BDWQI]U?(?:\.[NW])?|EQU|RN|SPACE|PROC|FUNCTION)$/i;
const ARMASM_BARE =
  /^(?:AREA|ENTRY|END|ENDP|ENDFUNC|ALIGN|LTORG|THUMB|ARM|CODE16|CODE32|EXPORT|GLOBAL|IMPORT|EXTERN|PRESERVE8|REQUIRE8|GET|INCLUDE|INCBIN)$/i;

function wordsOf(text: string): string[] {
  return text.trim().split(/\s+/, 3);
}

export function isMnemonic(word: string): boolean {
  return MNEMONIC.test(word) || CONDITION_INSIDE.test(word);
}

function isOperation(word: string): boolean {
  return isMnemonic(word) || ARMASM_NAMED.test(word) || ARMASM_BARE.test(word);
}

/** Whether `;` starts a comment, as in armasm, and does not separate statements, as in GNU as. */
export function isArmasm(listing: Pasted): boolean {
  if (!listing.isFile) return false;
  const comment = { open: false };
  const code = listing.lines.map((line) => partsOf(line, comment, true)[0]);
  const hasDirective = (text: string): boolean =>
    ARMASM_BARE.test(wordsOf(text)[0]) ||
    wordsOf(text)
      .slice(0, 2)
      .some((word) => /^(DC[BDWQI]|EQU)$/i.test(word));
  const hasCommentLine = listing.lines.some((line) => /^\s*;/.test(line));
  if ((hasCommentLine && !listing.lines.some((line) => line.includes('/*'))) || code.some(hasDirective)) return true;
  if (code.some((text) => /^\s*(?:[\w.$]+:\s*)?\.[a-z]/i.test(text))) return false;
  // Nothing marks the dialect, so what reads as an instruction must not vanish as a comment.
  for (const [i, line] of listing.lines.entries()) {
    const [first = '', operand] = wordsOf(partsOf(line, { open: false }, false)[1] ?? '');
    const sameCase = /[a-z]/.test(first) === /[a-z]/.test(wordsOf(code[i])[0]);
    if (sameCase && MNEMONIC.test(first) && /^$|^([rsdq]\d+|sp|lr|pc)!?,|^lr$|^[{#]/i.test(operand ?? '')) {
      const advice = 'start the file with .syntax unified for a statement, or with a ; line for a comment';
      throw errorAt(listing, i + 1, `is what follows ";" a statement or a comment? To say which, ${advice}`);
    }
  }
  return true;
}

/** Splits off labels: GNU's end in a colon, and armasm's start a line or stand before a directive that takes one. */
function withLabelsApart(part: string, armasm: boolean): string[] {
  const [labels] = /^(?:\s*[\w.$]+\s*:(?!\w+:\w))*/.exec(part) ?? [''];
  const pieces = [...(labels.match(/[\w.$]+/g) ?? []).map((label) => `${label}:`), part.slice(labels.length).trim()];
  const [first, second = ''] = wordsOf(part);
  if (labels !== '' || !/^[a-z_]\w*$/i.test(first) || /^(EQU|RN)$/i.test(second)) return pieces;
  const startsLine = armasm && /^\S/.test(part) && !isOperation(first) && (second === '' || isOperation(second));
  const beforeData = ARMASM_NAMED.test(second) && !/^(B|BL|BX|EXPORT|GLOBAL)(..)?$/i.test(first);
  return startsLine || beforeData ? [`${first}:`, part.trim().slice(first.length).trim()] : pieces;
}

/** Whether there is a `;`, and nothing after one has the looks of a statement, even of a mistyped one. */
export function mayHaveComments({ lines }: Pasted): boolean {
  const tails = lines.flatMap((line) => partsOf(line, { open: false }, false).slice(1, 2));
  const isStatement = (tail: string): boolean => {
    const [first, second = '', third] = wordsOf(tail);
    const hasOperand = /^([rsdq]\d+|sp|lr|pc)!?(,|$)|^[{#[]/i.test(second) && /^[a-z][\w.]*$/i.test(first);
    // Few operations take one bare word, so "add one" is prose.
    const isShort =
      second === '' || (third === undefined && (/^\d/.test(second) || /^(b|it|cps|[di][ms]b|set)/i.test(first)));
    return hasOperand || /^\.\w|:$/.test(first) || (isOperation(first) && (isShort || second.endsWith(',')));
  };
  return tails.length > 0 && !tails.some(isStatement);
}

/** The listing's statements, without comments. `;` separates them, except in armasm or where it starts `comments`. */
export function statementsOf(listing: Pasted, comments: boolean): Statement[] {
  const armasm = comments || isArmasm(listing);
  const comment = { open: false };
  return listing.lines.flatMap((line, i) =>
    partsOf(line, comment, armasm)
      .flatMap((part) => withLabelsApart(part, armasm))
      .filter((text) => text !== '')
      .map((text) => ({ text, line: i + 1 })),
  );
}

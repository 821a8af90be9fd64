/** Controls, direction overrides, line separators, lone surrogates and the non-characters that XML forbids. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu;

/** Users' text as one line that can neither steer a terminal nor end a comment. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
  });
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** For the text and the attributes of HTML and XML. Line breaks stay. */
export function escapeMarkup(text: string): string {
  return text.replace(/[^\n]+/g, printable).replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/** Running text in Markdown. */
export function escapeMarkdown(text: string): string {
  return printable(text)
    .replace(/[\\`*[\]<>|&~$@#]|(?<![a-z\d])_|_(?![a-z\d])/gi, '\\$&')
    .replace(/^(\s*\d*)([-+.)](?= |$))/, '$1\\$2');
}

function fence(text: string, least: number): string {
  return '`'.repeat(Math.max(least, ...(text.match(/`+/g) ?? []).map((run) => run.length + 1)));
}

export function codeSpan(text: string): string {
  const ticks = fence(text, 1);
  const space = ticks.length > 1 ? ' ' : '';
  return `${ticks}${space}${printable(text)}${space}${ticks}`;
}

export function codeBlock(text: string, language: string): string {
  const ticks = fence(text, 3);
  return `${ticks}${language}\n${text}\n${ticks}`;
}

/** Double quotes mean the same to cmd and PowerShell, and keep a path's backslashes in Git's Bash too. */
function windowsWord(word: string): string {
  if (/^[\w+./:=-]+$/.test(word)) return word;
  // A program halves the backslashes that stand before a quote.
  return `"${printable(word).replace(/(\\*)("|$)/g, '$1$1$2$2')}"`;
}

/** One word for this system's shell. */
export function shellWord(word: string): string {
  return process.platform === 'win32' ? windowsWord(word) : posixWord(word);
}

function posixWord(word: string): string {
  if (/^[\w%+,./:=@-]+$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  const bytes = (text: string): string => Buffer.from(text).toString('hex').replace(/../g, '\\x$&');
  return `$'${word.replace(/['\\]/g, '\\$&').replace(UNPRINTABLE, bytes)}'`;
}

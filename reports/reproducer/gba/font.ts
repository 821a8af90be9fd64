/** The letters of a cartridge's screen. */

/** Seven rows of five pixels, each row a digit in base 32 with its left pixel on top. */
// biome-ignore format: a table
const GLYPHS: Readonly<Record<string, string>> = {
  ' ': '0000000', '#': 'aavavaa', ',': '0000448', '-': '000e000', '.': '0000004', '0': 'ehjlphe',
  '1': '4c4444e', '2': 'eh168gv', '3': 'u11e11u', '4': 'hhhv111', '5': 'vgu11he', '6': 'egguhhe',
  '7': 'v124444', '8': 'ehhehhe', '9': 'ehhf11e', ':': '0040040', '?': 'eh12404', 'A': 'ehhvhhh',
  'B': 'uhhuhhu', 'C': 'fgggggf', 'D': 'uhhhhhu', 'E': 'vgguggv', 'F': 'vgguggg', 'G': 'fggjhhf',
  'H': 'hhhvhhh', 'I': 'v44444v', 'J': '11111he', 'K': 'hikokih', 'L': 'ggggggv', 'M': 'hrllhhh',
  'N': 'hpljhhh', 'O': 'ehhhhhe', 'P': 'uhhuggg', 'Q': 'ehhhlid', 'R': 'uhhuhhh', 'S': 'fgge11u',
  'T': 'v444444', 'U': 'hhhhhhe', 'V': 'hhhhaa4', 'W': 'hhhllrh', 'X': 'hha4ahh', 'Y': 'hha4444',
  'Z': 'v1248gv', '_': '000000v',
};

const FIRST = ' '.charCodeAt(0);
const COUNT = 64;
const COLUMNS = 30;

/** The tiles from the space on, in the order of ASCII: a word a row, and four bits a pixel. */
export function fontTiles(): number[] {
  const rowOf = (digit: string): number =>
    [0, 1, 2, 3, 4].reduce((row, x) => row | (((Number.parseInt(digit, 32) >> (4 - x)) & 1) << (4 * x + 4)), 0);
  return Array.from({ length: COUNT }, (_, i) =>
    [...`${GLYPHS[String.fromCharCode(FIRST + i)] ?? GLYPHS['?']}0`].map(rowOf),
  ).flat();
}

/** Any text as a row of the screen can show it. Of a long one it keeps both ends. */
export function screenText(text: string): string {
  const plain = [...text.toUpperCase()].map((letter) => (letter in GLYPHS ? letter : '?')).join('');
  return plain.length > COLUMNS ? `${plain.slice(0, COLUMNS - 10)}..${plain.slice(-8)}` : plain;
}

/** The line of a target's last words that says what went wrong, without the numbers that vary from case to case. */
export function gistOf(message: string): string {
  const lines = message
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  const line = lines.find((each) => /assert|panic|error|fatal|unreachable|exception/i.test(each)) ?? lines.at(-1) ?? '';
  return line.replace(/0x[\da-f]+|\b(?=[a-f]*\d)[\da-f]{4,}\b|(?<![:\w])\d+\b/gi, '…');
}

/** Whether a target's last words hold a gist, in which `…` stands for a number. */
export function hasGist(message: string, gist: string): boolean {
  return gist.split('…').every((part) => message.includes(part));
}

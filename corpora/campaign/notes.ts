const FAILURE = ' failed on a case: ';

/** A backend's last words may hold a thread id, a process id or an address, which differ from one death to the next. */
function gistOf(note: string): string {
  const at = note.indexOf(FAILURE);
  return at < 0 ? note : note.slice(0, at) + note.slice(at).replace(/0x[\da-f]+|\b[\da-f]*\d[\da-f]*\b|\d+/gi, '');
}

/** The first of each set of notes that say the same. */
export function distinctNotes(notes: readonly string[]): string[] {
  const seen = new Set<string>();
  return notes.filter((note) => seen.size < seen.add(gistOf(note)).size);
}

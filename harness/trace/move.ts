/** Moves a step of a log from the program's addresses to those at which backends run cases. */
import type { BinaryCase } from '../../corpora/case/case.ts';
import { decodeCase } from '../../corpora/case/instructions.ts';
import { codeAddressOf, dataPageOf, LINE_BYTES } from '../../corpora/case/memory-map.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { byteLength } from '../../corpora/case/stream.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { MEMORY_FAULT, OK, PC, SP, USER_WORDS } from '../../emulator/state.ts';
import { Batch } from '../../oracle/batch.ts';
import { referenceMachine } from '../../oracle/core/machine.ts';
import { inPage } from '../generate/program/snapshots.ts';

const REPAIRS = 16;
const STEP_LIMIT = 100_000;
/** Literals mostly lie after their code, and some before it. */
const LITERALS_BEFORE = 0x400;

/** Base registers move until the accesses meet the data page, at the same place in it. Nothing if they cannot. */
export function moved(given: BinaryCase, ram: Ram | undefined): BinaryCase | undefined {
  const { profile, stream, initial } = given;
  const [codePage, dataPage] = [codeAddressOf(ram), dataPageOf(ram)];
  const hasLiterals = decodeCase(given).some(
    ({ encoding, fields }) =>
      /^V?LD\w*_l_/.test(encoding?.name ?? '') || (fields.Rn === PC && /^(V?LD|TB)/.test(encoding?.name ?? '')),
  );
  const address = codePage + (hasLiterals ? LITERALS_BEFORE + (stream.address % LINE_BYTES) : stream.address % 4);
  if (address + byteLength(stream) > codePage + PAGE_SIZE) return undefined;
  const memory = new Map<number, Int32Array>();
  for (const [at, line] of initial.memory) {
    const beside = at + address - stream.address;
    memory.set(hasLiterals && beside >>> 12 === codePage >>> 12 ? beside : inPage(at, dataPage), line);
  }
  const words = initial.words.with(PC, address);
  const candidate = { profile, stream: { ...stream, address, ram }, initial: { words, memory } };
  for (let repairs = 0; repairs < REPAIRS; repairs++) {
    const batch = Batch.of([candidate], STEP_LIMIT);
    const { cpu, last, memory: used } = referenceMachine(profile);
    const isFault = batch.reference.outcome(0) === MEMORY_FAULT;
    // A pointer may have met the code's page by chance.
    if (!isFault && (hasLiterals || !(used.besideEnd || used.readsCode))) return batch.case(0);
    const wanted = isFault ? cpu.faultAddress : used.besideEnd ? used.besideStart : address;
    const base = cpu.exception === OK || isFault ? (last?.fields.Rn ?? SP) : SP;
    // An access that runs over the end of the page has to go further down.
    const shift = (inPage(wanted, dataPage) - wanted) | 0 || -LITERALS_BEFORE;
    if (base === PC) return undefined;
    const value = words[base];
    for (const [word, each] of words.entries()) {
      if (word === base || (word >= USER_WORDS && each === value && value !== 0)) words[word] += shift;
    }
  }
  return undefined;
}

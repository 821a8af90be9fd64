import type { StateKey } from '../../corpora/case/key.ts';
import { inDataPage } from '../../corpora/case/memory-map.ts';
import type { State } from '../../corpora/case/state.ts';
import { QEMU_MODELS } from '../../corpora/qemu-models.ts';
import { hex } from '../../corpora/text/hex.ts';
import { EXECUTION, LR, OK, OUTCOME, PC, PRIVILEGED_WORDS, SVC, T_BIT, USER_WORDS } from '../../emulator/state.ts';
import * as a from '../../emulator/system/registers.ts';
import type { FindingView } from '../view/finding.ts';
import { type Layout, PROGRAM_ADDRESS } from './layout.ts';
import type { Obstacle, ReproducerMachine } from './platform.ts';
import { bareMetalObstacle, QEMU_OPTIONS } from './semihosting.ts';
import { offsets } from './tables.ts';

/** The second-level tables of system-a.s, less those of the vectors and the code. */
const MAX_DATA_PAGES = 13;

function modeOf({ words }: State): number {
  return words[a.CPSR] & a.MODE_BITS || a.MODES.usr;
}

/** An unprivileged case runs in User mode, with floating point enabled. */
function recordOf({ words }: State): Int32Array {
  const record = new Int32Array(PRIVILEGED_WORDS);
  record.set(words);
  if (words.length > USER_WORDS) return record;
  record[a.CPSR] = a.MODES.usr;
  record[a.CPACR] = a.CPACR_BITS;
  a.mirror(record);
  return record;
}

/** The mode whose SPSR is spent on entering the case. */
function wayIn({ parsed, code, finding }: FindingView, { finals }: Layout): number | undefined {
  const used = [parsed.initial, ...finals].map(modeOf);
  const free = a.EXCEPTION_MODES.filter(
    (name) => !used.includes(a.MODES[name]) && !code.some(({ text }) => text.toLowerCase().includes(`spsr_${name}`)),
  );
  const name = free.find((mode) => !finding.fields.includes(`spsr_${mode}`)) ?? free.at(0);
  return name && a.MODES[name];
}

/** The mode whose LR and SPSR are overwritten by the trap that ends a run. */
function trapMode({ parsed }: FindingView, layout: Layout, { words }: State): number {
  const isBreakpoint = words[EXECUTION] & T_BIT && parsed.profile.version >= 5 && !(words[a.CPSR] & a.IL_BIT);
  return isBreakpoint || !layout.inCodePages(words[PC] >>> 0) ? a.MODES.abt : a.MODES.und;
}

export function systemPlatformA(view: FindingView, layout: Layout): ReproducerMachine | Obstacle {
  const { profile, stream, initial } = view.parsed;
  const privileged = initial.words.length > USER_WORDS;
  const WAY_IN = wayIn(view, layout);
  const stray = layout.pages.find((page) => page >= PROGRAM_ADDRESS);
  if (stray !== undefined) return { obstacle: `the machine has no free RAM at ${hex(stray)}` };
  if (layout.dataPages.length > MAX_DATA_PAGES) return { obstacle: 'the case lists too many pages of memory' };
  if (WAY_IN === undefined) return { obstacle: 'the case uses every SPSR, and one is needed to enter it' };
  if (profile.version < 6 && layout.exits.some(({ words }) => inDataPage(words[PC], stream.ram))) {
    return { obstacle: 'the code branches into its data, which cannot be trapped before Armv6' };
  }
  const wordOf = (key: StateKey, final: State): number | undefined => {
    const mode = modeOf(final);
    const outcome = final.words[OUTCOME];
    // An SVC has moved the IT state on by the time that it is saved.
    if (key.name === 'itstate' && outcome === SVC && !privileged) return undefined;
    if (key.word === a.SPSR && !a.hasSpsr(mode)) return undefined;
    let word = key.word === a.SPSR ? a.spsrWord(mode) : key.word;
    if (key.word >= 8 && key.word <= LR) word = a.bankedWord(mode, key.word);
    const trap = trapMode(view, layout, final);
    const overwritten = outcome === OK ? [a.bankedWord(trap, LR), a.spsrWord(trap)] : [];
    return [a.spsrWord(WAY_IN), ...overwritten].includes(word) ? undefined : word;
  };
  return (
    bareMetalObstacle(layout) ?? {
      description: 'A bare-metal program, which needs RAM from address 0, the MMU and semihosting.',
      runtime: ['system-a.s', 'semihosting.s'],
      linkerOptions: `-Ttext=${hex(PROGRAM_ADDRESS)}`,
      emulator: (program) =>
        `qemu-system-arm -M none -m 2047M -cpu ${QEMU_MODELS[profile.name]} ${QEMU_OPTIONS} -device loader,cpu-num=0,file=${program}`,
      words: recordOf(initial),
      symbols: {
        PRIVILEGED: privileged,
        WAY_IN,
        ...offsets({ CPSR: a.CPSR, VECTOR: a.VECTOR, CPACR: a.CPACR, BANKED: a.bankedWord(a.MODES.usr, 8) }),
      },
      wordOf,
    }
  );
}

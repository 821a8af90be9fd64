import { QEMU_MODELS } from '../../corpora/qemu-models.ts';
import { hex } from '../../corpora/text/hex.ts';
import { EXECUTION, T_BIT } from '../../emulator/state.ts';
import type { FindingView } from '../view/finding.ts';
import { type Layout, PROGRAM_ADDRESS } from './layout.ts';
import type { ReproducerMachine } from './platform.ts';
import { line } from './tables.ts';

const PROGRAM_REACH = 0x100000;

function canMap(page: number): boolean {
  return page >= 0x10000 && page < 0xbe000000 && Math.abs(page - PROGRAM_ADDRESS) >= PROGRAM_REACH;
}

/** A jump back to the program that changes no register and no flag, and so spares the emulator a signal. */
function jumpBack({ parsed: { stream } }: FindingView, { end }: Layout): string[] {
  const toA32 = stream.isa === 't32' ? [...(end % 4 ? ['0x46c0'] : []), '0x4778', '0x46c0'] : [];
  return [
    ...(toA32.length > 0 ? [line('.hword', toA32.join(', '), 'the end: bx pc')] : []),
    line('.word', '0xe51ff004, ran_off_end', 'the end: ldr pc, =ran_off_end'),
  ];
}

/** None where the code might make a system call, or needs memory that Linux does not give. */
export function linuxPlatform(view: FindingView, layout: Layout): ReproducerMachine | undefined {
  const { profile, initial } = view.parsed;
  const calls = layout.reachable().some(({ encoding }) => encoding?.mnemonic === 'SVC' || encoding?.mnemonic === 'HLT');
  if (calls || !layout.pages.every(canMap)) return undefined;
  const execution = initial.words[EXECUTION];
  const enterBySignal = (execution & ~T_BIT) !== 0 || (execution !== 0 && profile.version < 5);
  const runsOffEnd = layout.runsOffEnd && !enterBySignal;
  const needsSignals = !runsOffEnd || view.right.outcome !== 'ok';
  return {
    description: `A static Linux program${needsSignals ? ', which needs signals to be delivered' : ''}.`,
    runtime: ['linux.s'],
    linkerOptions: `-Ttext=${hex(PROGRAM_ADDRESS)}`,
    emulator: (program) => `qemu-arm -cpu ${QEMU_MODELS[profile.name]} ${program}`,
    words: initial.words,
    symbols: { NEEDS_SIGNALS: needsSignals, ENTER_BY_SIGNAL: enterBySignal },
    ending: runsOffEnd ? jumpBack(view, layout) : undefined,
    wordOf: ({ word }) => word,
  };
}

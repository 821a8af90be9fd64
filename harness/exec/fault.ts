import { formatWord } from '../../corpora/case/stream.ts';
import { hex } from '../../corpora/text/hex.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import { ALIGNMENT_FAULT, BREAKPOINT, MEMORY_FAULT, OUTCOMES, UNDEFINED } from '../../emulator/state.ts';
import { killedBy } from '../../oracle/core/linux/kernel.ts';
import { disassemble } from '../../reports/disassemble.ts';

/** SIGILL, SIGTRAP, SIGBUS and SIGSEGV. */
const SIGNALS: Readonly<Record<number, number>> = {
  [UNDEFINED]: 4,
  [BREAKPOINT]: 5,
  [ALIGNMENT_FAULT]: 7,
  [MEMORY_FAULT]: 11,
};

export function faultStatus(cpu: Cpu): number {
  return killedBy(SIGNALS[cpu.exception]);
}

function columns(cells: readonly string[], count: number): string[] {
  return cells.flatMap((_, i) => (i % count === 0 ? [`  ${cells.slice(i, i + count).join('  ')}`] : []));
}

async function instructionLine(cpu: Cpu): Promise<string> {
  const instruction = cpu.fetch();
  if (!instruction) return '(no executable memory here)';
  const { word, context } = instruction;
  const [text] = await disassemble({ address: cpu.pc >>> 0, isa: context.isa, words: [word] }, cpu.profile);
  return `${formatWord(context.isa, word)}  ${text}`;
}

/** What faulted and where, the instruction, and the registers. D registers that hold zero are left out. */
export async function faultText(cpu: Cpu): Promise<string> {
  const accesses = cpu.exception === MEMORY_FAULT || cpu.exception === ALIGNMENT_FAULT;
  const where = `pc ${hex(cpu.pc)} (${cpu.thumb ? 't32' : 'a32'})`;
  const heading = `${OUTCOMES[cpu.exception]} at ${where}${accesses ? `, address ${hex(cpu.faultAddress)}` : ''}`;
  const names = [...Array.from({ length: 13 }, (_, n) => `r${n}`), 'sp', 'lr', 'pc', 'apsr', 'fpscr'];
  const values = [...cpu.r.subarray(0, 15), cpu.pc, cpu.apsr, cpu.fpscr];
  const core = names.map((name, i) => `${name.padStart(5)} ${hex(values[i])}`);
  const vectors = [...new BigUint64Array(cpu.s.slice().buffer)].flatMap((value, n) =>
    value === 0n ? [] : [`${`d${n}`.padStart(5)} 0x${value.toString(16).padStart(16, '0')}`],
  );
  return [heading, `  ${await instructionLine(cpu)}`, '', ...columns(core, 4), ...columns(vectors, 3)].join('\n');
}

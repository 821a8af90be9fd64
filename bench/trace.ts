/** `armdiff trace` on logs of a program that the core runs. */
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { moduleArguments } from '../corpora/package.ts';
import { hexDigits } from '../corpora/text/hex.ts';
import { Cpu, PagedMemory } from '../emulator/index.ts';
import { PC, SP } from '../emulator/state.ts';
import { MODES } from '../emulator/system/registers.ts';
import { TraceWriter } from '../harness/trace/writer.ts';
import { goalRow, row, whole } from './print.ts';

const CODE = 0x10000;
const DATA = 0x20000;
const TABLE_BYTES = 0x10000;

/** An endless checksum over a table, with a call. A third of it loads or stores, as in compiled code. */
const PROGRAM = [
  0xe1a03920, // lsr   r3, r0, #18
  0xe7924103, // ldr   r4, [r2, r3, lsl #2]
  0xe0800004, // add   r0, r0, r4
  0xeb000002, // bl    the push
  0xe7820103, // str   r0, [r2, r3, lsl #2]
  0xe2811001, // add   r1, r1, #1
  0xeafffff8, // b     the start
  0xe92d4010, // push  {r4, lr}
  0xe7d24003, // ldrb  r4, [r2, r3]
  0xe02003e0, // eor   r0, r0, r0, ror #7
  0xe0251590, // mla   r5, r0, r5, r1
  0xe3150001, // tst   r5, #1
  0x10800004, // addne r0, r0, r4
  0xe0800005, // add   r0, r0, r5
  0xe8bd8010, // pop   {r4, pc}
];

const REPORT_USAGE =
  'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';

type Step = (r: Int32Array, psr: number, word: number) => void;

function run(steps: number, log: Step): void {
  const memory = new PagedMemory();
  memory.map(CODE, DATA + 2 * TABLE_BYTES - CODE);
  for (const [i, word] of PROGRAM.entries()) memory.write32(CODE + 4 * i, word);
  const cpu = new Cpu(memory);
  cpu.pc = CODE;
  cpu.r[2] = DATA;
  cpu.r[SP] = DATA + 2 * TABLE_BYTES;
  for (let step = 0; step <= steps; step++) {
    cpu.r[PC] = cpu.pc;
    log(cpu.r, cpu.apsr | MODES.usr, memory.read32(cpu.pc));
    cpu.step();
  }
}

function writeCompact(file: string, steps: number): void {
  const writer = new TraceWriter(file, { cpu: 'armv7-a' });
  run(steps, (r, psr, word) => writer.step(r, psr, word));
  writer.close();
}

function writeText(file: string, steps: number): void {
  const descriptor = openSync(file, 'w');
  let text = '';
  run(steps, (r, psr, word) => {
    for (let n = 0; n <= PC; n++) text += `r${n}: ${hexDigits(r[n])} `;
    text += `cpsr: ${hexDigits(psr)} op: ${hexDigits(word)}\n`;
    if (text.length < 1 << 16) return;
    writeSync(descriptor, text);
    text = '';
  });
  writeSync(descriptor, text);
  closeSync(descriptor);
}

/** The rate is by the CPU time of the whole process, with its start. */
async function measure(
  name: string,
  write: typeof writeText,
  steps: number,
): Promise<{ rate: number; megabytes: number }> {
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-bench-'));
  try {
    write(join(folder, 'log'), steps);
    const command = ['--import', REPORT_USAGE, ...moduleArguments('harness/cli/main'), 'trace', 'log', '--json'];
    const { stdout, stderr } = await execa(process.execPath, command, { cwd: folder });
    if (JSON.parse(stdout).checked !== steps) throw new Error(`not all of ${steps} steps were checked`);
    const { userCPUTime, systemCPUTime, maxRSS }: NodeJS.ResourceUsage = JSON.parse(
      stderr.slice(stderr.lastIndexOf('{')),
    );
    const [seconds, megabytes] = [(userCPUTime + systemCPUTime) / 1e6, maxRSS / 1024];
    row(`trace, ${whole(steps)} steps, ${name}`, `${seconds.toFixed(1)} s of CPU, ${whole(megabytes)} MB`);
    return { rate: steps / seconds, megabytes };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function showTrace(): Promise<void> {
  goalRow('speed', (await measure('text', writeText, 1_000_000)).rate, 300_000, 'steps/s');
  const short = await measure('compact', writeCompact, 1_000_000);
  const long = await measure('compact', writeCompact, 10_000_000);
  goalRow('speed', long.rate, 2_000_000, 'steps/s');
  goalRow('memory, against one million', long.megabytes / short.megabytes, 1.25, 'times', true);
}

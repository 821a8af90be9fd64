import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { BackendError, InputError } from '../../../corpora/text/errors.ts';
import type { FullCpuName } from '../../../emulator/profile.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import { requireTool } from '../../../oracle/tools/tools.ts';
import { errorAt, type Pasted } from '../pasted.ts';
import type { Statement } from './statements.ts';

/** For GNU as, the architecture, FPU and extensions; for llvm-mc, the triple and features. */
const TARGETS: Record<FullCpuName, { gnu: string; llvm: string }> = {
  'armv8-a': {
    gnu: 'armv8.6-a crypto-neon-fp-armv8 crc fp16 fp16fml dotprod sb i8mm crypto',
    llvm: 'armv8.6a +crypto,+fullfp16,+fp16fml,+sb,+crc,+dotprod',
  },
  'armv7-a': { gnu: 'armv7ve neon-vfpv4', llvm: 'armv7a +neon,+vfp4,+mp,+hwdiv,+hwdiv-arm,+trustzone,+virtualization' },
  armv6: { gnu: 'armv6kz vfpv2', llvm: 'armv6kz +vfp2' },
  armv5te: { gnu: 'armv5te softvfp', llvm: 'armv5te' },
  armv4t: { gnu: 'armv4t softvfp', llvm: 'armv4t' },
  arm7tdmi: { gnu: 'armv4t softvfp', llvm: 'armv4t' },
  'arm946e-s': { gnu: 'armv5te softvfp', llvm: 'armv5te' },
  'cortex-m0': { gnu: 'armv6s-m softvfp', llvm: 'thumbv6m' },
  'cortex-m0plus': { gnu: 'armv6s-m softvfp', llvm: 'thumbv6m' },
  'cortex-m3': { gnu: 'armv7-m softvfp', llvm: 'thumbv7m' },
  'cortex-m4': { gnu: 'armv7e-m fpv4-sp-d16', llvm: 'thumbv7em +vfp4d16sp' },
  'cortex-m7': { gnu: 'armv7e-m fpv5-d16', llvm: 'thumbv7em +fp-armv8d16' },
  'cortex-m33': { gnu: 'armv8-m.main fpv5-sp-d16 dsp', llvm: 'thumbv8m.main +dsp,+8msecext,+fp-armv8d16sp' },
  'cortex-m55': { gnu: 'armv8.1-m.main fpv5-d16 mve.fp fp.dp', llvm: 'thumbv8.1m.main +8msecext,+mve.fp,+fp64' },
};

const SECONDS = 5;
const ERRORS_SHOWN = 20;
/** `.rept` and `.space` can ask for any amount of memory and disk. The command comes as arguments, not as script. */
const LIMITED = ['/bin/sh', '-c', 'ulimit -c 0; ulimit -f 4096; ulimit -v 1048576 2>/dev/null; exec "$@"', 'sh'];

function invocation(path: string, cpu: FullCpuName): { options: string[]; prelude: string[] } {
  if (basename(path).includes('llvm-mc')) {
    const [triple, features = ''] = TARGETS[cpu].llvm.split(' ');
    const options = [`-triple=${triple}-none-eabi`, `-mattr=${features}`, '-arm-implicit-it=always', '-filetype=obj'];
    return { options, prelude: [] };
  }
  const [architecture, fpu, ...extensions] = TARGETS[cpu].gnu.split(' ');
  const prelude = [`.arch ${architecture}`, `.fpu ${fpu}`, ...extensions.map((name) => `.arch_extension ${name}`)];
  return { options: ['-EL', '-mimplicit-it=always'], prelude };
}

/** The assembler's errors, each at the user's own line. */
function errorsIn(output: string, statements: readonly Statement[], listing: Pasted, cpu: FullCpuName): string[] {
  const matches = [...output.matchAll(/^code\.s:(?:(\d+):(?:\d+:)?)? (?:fatal )?error: (.*)/gim)];
  return matches.slice(0, ERRORS_SHOWN).map(([, at, message]) => {
    const line = statements[Number(at) - 1]?.line;
    const isLacking = /selected (processor|FPU)|requires|obsoleted/.test(message);
    const text = isLacking ? `${message} (on ${cpu}; choose another --cpu, or give the word with --hex)` : message;
    return line ? errorAt(listing, line, text).message : `${listing.name}: ${text}`;
  });
}

/** Runs GNU as or llvm-mc within limits of time, memory and disk, and returns the object file. */
export async function runAssembler(
  listing: Pasted,
  program: readonly Statement[],
  cpu: FullCpuName,
  isa: Isa,
): Promise<Buffer> {
  const path = await requireTool('assembler');
  const { options, prelude } = invocation(path, cpu);
  const start = ['.syntax unified', ...prelude, '.text', isa === 't32' ? '.thumb' : '.arm'];
  const statements = [...start.map((text) => ({ text, line: 0 })), ...program];
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-asm-'));
  try {
    writeFileSync(join(folder, 'code.s'), statements.map(({ text }) => `${text}\n`).join(''));
    const [command, ...rest] = [...(process.platform === 'win32' ? [] : LIMITED), path, ...options];
    const result = await execa(command, [...rest, '-o', 'code.o', 'code.s'], {
      cwd: folder,
      env: { LC_ALL: 'C' },
      stdin: 'ignore',
      timeout: SECONDS * 1000,
      killSignal: 'SIGKILL',
      maxBuffer: 1 << 20,
      reject: false,
    });
    if (!result.failed) return readFileSync(join(folder, 'code.o'));
    const errors = [...new Set(errorsIn(result.stderr ?? '', statements, listing, cpu))];
    if (errors.length > 0) throw new InputError(errors.join('\n'));
    if (result.isTerminated || result.isMaxBuffer || /memory|bad_alloc|too large/i.test(result.stderr)) {
      throw new InputError(
        `${listing.name}: the assembler passed its limits of ${SECONDS} s, 1 GiB or 2 MiB of output`,
      );
    }
    const stray = /error: (.*)/i.exec(result.stderr)?.[1];
    if (stray && !/option/.test(stray)) throw new InputError(`${listing.name}: ${stray}`);
    throw new BackendError(`${path} does not work as an assembler: ${result.stderr || result.shortMessage}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

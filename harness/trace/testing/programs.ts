/** Compiled programs, and the logs that real emulators write of them. */
import { readFileSync, writeFileSync } from 'node:fs';
import { execaSync } from 'execa';
import { packageFile } from '../../../corpora/package.ts';
import { requireTool } from '../../../oracle/tools/tools.ts';
import { readImage } from '../../generate/program/image.ts';
import { built } from '../../testing/emulators.ts';

const GCC = 'arm-linux-gnueabihf-gcc';
const beside = (name) => packageFile('harness/trace/testing/programs', name);

/** In CI a missing compiler fails the tests, so that they cannot go unrun unnoticed. */
export const canCompile = process.env.CI === 'true' || !execaSync(GCC, ['--version'], { reject: false }).failed;

function build(name, [compiler, ...flags], ...libraries) {
  const sources = [name, 'work.h', 'bare.ld'].map((file) => readFileSync(beside(file), 'utf8'));
  return built(name, sources.join(''), (out) => [compiler, '-O2', ...flags, '-o', out, beside(name), ...libraries]);
}

export function linuxProgram(flags) {
  return build('linux.c', [GCC, '-static', ...flags.split(' ')], '-lm');
}

/** An ELF file. `trip` is assembly that runs after each round of work. */
export function bareProgram(name, flags, { rom = 0x10000, ram = 0x80000, trip } = {}) {
  return build(name, [
    GCC,
    ...`-nostdlib -static -ffreestanding -fno-pic -no-pie -DRAM=${ram} ${flags}`.split(' '),
    ...(trip ? [`-DTRIP=".syntax unified; ${trip}"`] : []),
    `-Wl,--build-id=none,-n,--defsym=ROM=${rom},--defsym=RAM=${ram},-e,${rom},-T,${beside('bare.ld')}`,
  ]);
}

export function codeOf(elf) {
  return readImage(elf).areas.find(({ executable }) => executable);
}

/** `engine` is `qemu-arm` or a board. Returns the log's name. */
export async function qemuLog(log, engine, elf, { blocks = false, fpu = true } = {}) {
  const qemu = await requireTool(engine === 'qemu-arm' ? engine : 'qemu-system-arm');
  const isOld = execaSync(qemu, ['-h'], { reject: false }).stdout.includes('one-insn-per-tb') === false;
  const single = isOld ? '-singlestep' : engine === 'qemu-arm' ? '-one-insn-per-tb' : '-accel tcg,one-insn-per-tb=on';
  const board = `-M ${engine} -display none -monitor none -serial none -nic none -no-reboot -icount shift=5 -kernel`;
  const words = [!blocks && single, `-d in_asm,cpu,nochain${fpu ? ',fpu' : ''}`, engine !== 'qemu-arm' && board];
  execaSync(qemu, ['-D', log, ...words.filter(Boolean).join(' ').split(' '), elf], {
    timeout: 30_000,
    extendEnv: false,
  });
  return log;
}

function tracerLog(log, tracer, elf, words) {
  writeFileSync(`${log}.bin`, codeOf(elf).bytes);
  const { stdout } = execaSync(tracer, [`${log}.bin`, ...words.map(String)], {
    encoding: 'buffer',
    stripFinalNewline: false,
  });
  writeFileSync(log, stdout);
  return log;
}

/** `form` is text, binary or compact. */
export function mgbaLog(log, elf, steps, form) {
  return tracerLog(log, build('mgba-trace.c', ['cc', '-I', packageFile('include')], '-lmgba'), elf, [steps, form]);
}

/** With more than one tick, a run goes through several blocks. */
export function dynarmicLog(log, elf, blocks, isa, ticks, hasAccesses) {
  const tracer = build('dynarmic-trace.cpp', ['c++', '-std=c++20', '-I', packageFile('include')], '-ldynarmic');
  return tracerLog(log, tracer, elf, [blocks, isa, ticks, ...(hasAccesses ? ['accesses'] : [])]);
}

/** One line of names and values, as people print them. */
export function namedLine(r, psr, word, psrName = 'cpsr') {
  const digits = (value) => (value >>> 0).toString(16).padStart(8, '0');
  const registers = Array.from({ length: 16 }, (_, n) => `r${n}: ${digits(r[n])}`);
  return `${registers.join(' ')} ${psrName}: ${digits(psr)}${word === undefined ? '' : ` op: ${digits(word)}`}\n`;
}

/** It enters an interrupt and runs the handler's first instruction in one step. */
export async function rp2040jsLog(log, release, elf, steps) {
  const { RP2040 } = await import(release);
  const chip = new RP2040();
  const { core, clock } = chip;
  const { address, bytes } = codeOf(elf);
  const lines = [];
  chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
  chip.flash.set(bytes);
  Object.assign(core, { VTOR: address, SP: bytes.readUInt32LE(0), PC: bytes.readUInt32LE(4) & ~1 });
  while (lines.length < steps) {
    lines.push(namedLine(core.registers, core.xPSR, undefined, 'xpsr'));
    clock.tick(8 * core.executeInstruction());
  }
  writeFileSync(log, lines.join(''));
  return log;
}

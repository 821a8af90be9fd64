import { Cpu, type CpuName, PagedMemory } from '../../index.ts';

export const CODE = 0x20000000;
/** One page, whose first bytes are 00 11 22 … ff. */
export const DATA = 0x20020000;

/** Steps once for each instruction of `code`, written as objdump prints it. Eight digits in a row mean A32. */
export function execute(name: CpuName, code: string, registers: Record<number, number> = {}) {
  const memory = new PagedMemory();
  memory.map(CODE, 4096);
  memory.map(DATA, 4096);
  for (let i = 0; i < 16; i++) memory.write8(DATA + i, 0x11 * i);
  const digits = code.match(/\w+/g) ?? [];
  memory.writeBytes(CODE, Buffer.concat(digits.map((part) => Buffer.from(part, 'hex').reverse())));
  const cpu = new Cpu(memory, name);
  cpu.pc = CODE;
  cpu.thumb = digits[0]?.length === 4;
  Object.assign(cpu.r, registers);
  const outcome = code.split(';').reduce((last) => (last === 'ok' ? cpu.step() : last), 'ok');
  const { r, pc, thumb, latitude } = cpu;
  return { cpu, r, pc, thumb, outcome, unspecifiedReason: latitude.unspecifiedReason, unknown: latitude.unknownBits };
}

import type { Profile } from '../../emulator/profile.ts';
import { IT_BITS, itStateOf } from '../../emulator/state.ts';

/** A named bit, or group of bits, of a status or control register. */
export interface Flag {
  readonly name: string;
  readonly mask: number;
  readonly show: (register: number) => string;
}

function flag(name: string, shift: number, width: number = 1, names: Record<number, string> = {}): Flag {
  const ones = 2 ** width - 1;
  const show = (register: number): string => {
    const value = (register >>> shift) & ones;
    return names[value] ?? value.toString(2).padStart(width, '0');
  };
  return { name, mask: ones << shift, show };
}

function bits(shifts: Record<string, number>): Flag[] {
  return Object.entries(shifts).map(([name, shift]) => flag(name, shift));
}

const MODES = { 16: 'usr', 17: 'fiq', 18: 'irq', 19: 'svc', 22: 'mon', 23: 'abt', 26: 'hyp', 27: 'und', 31: 'sys' };
const NZCV = bits({ N: 31, Z: 30, C: 29, V: 28 });
const APSR = [...NZCV, flag('Q', 27), flag('GE', 16, 4)];
const IT: Flag = { name: 'IT', mask: IT_BITS, show: (psr) => itStateOf(psr).toString(2).padStart(8, '0') };
const A_PSR = [
  ...APSR,
  IT,
  ...bits({ J: 24, SSBS: 23, PAN: 22, DIT: 21, IL: 20, E: 9, A: 8, I: 7, F: 6, T: 5 }),
  flag('M', 0, 5, MODES),
];
const M_PSR = [...APSR, IT, flag('T', 24), flag('Exception', 0, 9)];

const LTPSIZE = flag('LTPSIZE', 16, 3, ['0', '1', '2', '3', '4']);

const REGISTERS: Record<string, readonly Flag[]> = {
  apsr: APSR,
  fpscr: [
    ...NZCV,
    ...bits({ QC: 27, AHP: 26, DN: 25, FZ: 24 }),
    flag('RMode', 22, 2, ['RN', 'RP', 'RM', 'RZ']),
    flag('Stride', 20, 2),
    flag('FZ16', 19),
    flag('Len', 16, 3),
    ...bits({ IDE: 15, IXE: 12, UFE: 11, OFE: 10, DZE: 9, IOE: 8, IDC: 7, IXC: 4, UFC: 3, OFC: 2, DZC: 1, IOC: 0 }),
  ],
  vpr: [flag('MASK23', 20, 4), flag('MASK01', 16, 4), flag('P0', 0, 16)],
  control: bits({ FPCA: 2, SPSEL: 1, nPRIV: 0 }),
  cpacr: [...bits({ ASEDIS: 31, D32DIS: 30 }), flag('cp11', 22, 2), flag('cp10', 20, 2)],
  fpexc: bits({ EX: 31, EN: 30 }),
};

/** The flags of a key, then each bit that has no name. None where the key holds a plain number. */
export function flagsOf(key: string, { kind }: Profile): Flag[] {
  let named = REGISTERS[key] ?? (/^[csx]psr/.test(key) ? (kind === 'M' ? M_PSR : A_PSR) : undefined);
  if (!named) return [];
  if (kind === 'M') named = named.map((one) => (one.name === 'Len' ? LTPSIZE : one));
  const others = Array.from({ length: 32 }, (_, i) => flag(`bit ${31 - i}`, 31 - i));
  return [...named, ...others.filter((other) => !named.some(({ mask }) => mask & other.mask))];
}

/** What is set, as in "N C GE=0011". */
export function describeFlags(flags: readonly Flag[], register: number): string {
  const set = flags.filter(({ mask }) => register & mask);
  return set.map(({ name, mask, show }) => (mask & (mask - 1) ? `${name}=${show(register)}` : name)).join(' ');
}

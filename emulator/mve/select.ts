/** Armv8.1-M's conditional selects. They have taken forms of ORRS. */
import { wide } from '../integer/rows.ts';
import { PC, SP } from '../state.ts';
import type { Encoding } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { spelled } from './declare.ts';

export const CONDITION_NAMES = 'eq ne cs cc mi pl vs vc hi ls ge lt gt le al nv'.split(' ');

function operandsOf({ Rn, Rm, fcond }: Fields): string {
  if (Rn === undefined) return `Rd, ${CONDITION_NAMES[fcond ^ 1]}`;
  return `Rd, ${Rn === PC ? 'zr' : 'Rn'}, ${Rm === PC ? 'zr' : 'Rm'}, ${CONDITION_NAMES[fcond]}`;
}

/** The PC's number stands for zero. CSET and CSETM have that for both sources. */
function select(name: string, bits: string, otherwise: (value: number) => number): Encoding {
  return wide<string>(`${name}_T1`, `1110 1010 0101 ${bits}`, {
    feature: 'v8.1-m',
    overrides: true,
    except: (f: Fields) => f.Rm === SP,
    unpredictable: (f: Fields, c) => c.inITBlock || f.Rd === SP || f.Rd === PC || f.Rn === SP || f.fcond >= 14,
    syntax: (f: Fields) => spelled(`${name.toLowerCase()} ${operandsOf(f)}`, f),
    decode:
      ({ Rd, Rn = PC, Rm = PC, fcond }: Fields) =>
      (cpu) => {
        const { r } = cpu;
        if (cpu.conditionHolds(fcond)) r[Rd] = Rn === PC ? 0 : r[Rn];
        else r[Rd] = otherwise(Rm === PC ? 0 : r[Rm]);
      },
  });
}

const increment = (value: number): number => (value + 1) | 0;
const invert = (value: number): number => ~value;

// biome-ignore format: a table
export const SELECTS: readonly Encoding[] = [
  select('CSEL',  'Rn:4 1000 Rd:4 fcond:4 Rm:4', (value) => value),
  select('CSINC', 'Rn:4 1001 Rd:4 fcond:4 Rm:4', increment),
  select('CSET',  '1111 1001 Rd:4 fcond:4 1111', increment),
  select('CSINV', 'Rn:4 1010 Rd:4 fcond:4 Rm:4', invert),
  select('CSETM', '1111 1010 Rd:4 fcond:4 1111', invert),
  select('CSNEG', 'Rn:4 1011 Rd:4 fcond:4 Rm:4', (value) => -value | 0),
];

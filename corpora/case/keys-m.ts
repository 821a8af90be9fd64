import type { Feature, Profile } from '../../emulator/profile.ts';
import { SP, USER_WORDS } from '../../emulator/state.ts';
import { regionWord } from '../../emulator/system/m/mpu.ts';
import type { Need } from '../../emulator/system/m/needs.ts';
import * as m from '../../emulator/system/m/registers.ts';
import type { StateKey } from './key.ts';

/** The first version that has a key, or the feature that it comes with. */
type Since = 6 | 7 | 8 | Feature;
/** `nonSecure` is the bits of its Non-secure bank, if it has one. */
type Row = readonly [name: string, word: number, bits: number, since: Since, nonSecure?: number, need?: Need];

const USAGE_CAUSES = m.UNDEFINSTR | m.INVSTATE | m.INVPC | m.NOCP | m.STKOF | m.UNALIGNED | m.DIVBYZERO;
const SECURE_CAUSES = m.INVEP | m.INVIS | m.INVER | m.AUVIOL | m.INVTRAN | m.SECURE_LSPERR | m.LSERR;
const BANKED_CAUSES = USAGE_CAUSES | m.MMFSR;
const BANKED_ENABLES = m.MEMFAULTENA | m.USGFAULTENA;
const MPU_CONTROLS = m.MPU_ENABLE | m.HFNMIENA | m.PRIVDEFENA;
const ENABLES = m.MEMFAULTENA | m.BUSFAULTENA | m.USGFAULTENA | m.SECUREFAULTENA;
const PENDS = m.PENDSVSET | m.PENDSTSET;
const BANKED_FPCCR = m.LSPACT | m.USER | m.THREAD | m.MMRDY | m.SPLIMVIOL | m.UFRDY;
const SHARED_FPCCR = m.LSPEN | m.CLRONRET | m.TS | m.SFRDY | m.BFRDY | m.HFRDY | m.FP_SECURE;

// biome-ignore format: a table
const ROWS: readonly Row[] = [
  ['control',   m.CONTROL,   m.NPRIV | m.SPSEL | m.FPCA | m.SFPA,              6,    m.NPRIV | m.SPSEL],
  ['ipsr',      m.IPSR,      0x1ff,                                            6],
  ['msp',       m.MSP,       ~3,                                               6,    ~3],
  ['psp',       m.PSP,       ~3,                                               6,    ~3],
  ['msplim',    m.MSPLIM,    ~7,                                               8,    ~7],
  ['psplim',    m.PSPLIM,    ~7,                                               8,    ~7],
  ['primask',   m.PRIMASK,   1,                                                6,    1],
  ['basepri',   m.BASEPRI,   0xff,                                             7,    0xff],
  ['faultmask', m.FAULTMASK, 1,                                                7,    1],
  ['ccr',       m.CCR,       m.NONBASETHRDENA | m.DIV_0_TRP,                   7,    m.DIV_0_TRP],
  ['shcsr',     m.SHCSR,     m.ACTIVE_BITS | m.PENDED_BITS | ENABLES,          7,    0xbc89 | BANKED_ENABLES],
  ['cfsr',      m.CFSR,      BANKED_CAUSES | m.UNSTKERR | m.STKERR | m.LSPERR, 7,    BANKED_CAUSES],
  ['shpr1',     m.SHPR,      0xe0e0e0e0,                                       7,    0x00e000e0],
  ['shpr2',     m.SHPR + 1,  0xe0000000,                                       6,    0xe0000000],
  ['shpr3',     m.SHPR + 2,  0xe0e00000,                                       6,    0xe0e00000],
  ['event',     m.EVENT,     1,                                                6],
  ['icsr',      m.ICSR,      m.NMIPENDSET | PENDS,                             6,    PENDS,        'interrupts'],
  ['aircr',     m.AIRCR,     m.PRIGROUP | m.PRIS,                              7,    m.PRIGROUP,   'interrupts'],
  ['iser',      m.ISER,      m.IRQ_BITS,                                       6,    0,            'interrupts'],
  ['ispr',      m.ISPR,      m.IRQ_BITS,                                       6,    0,            'interrupts'],
  ['iabr',      m.IABR,      m.IRQ_BITS,                                       7,    0,            'interrupts'],
  ['ipr',       m.IPR,       0xe0e0e0e0,                                       6,    0,            'interrupts'],
  ['fpccr',     m.FPCCR,     BANKED_FPCCR | SHARED_FPCCR,                      'fp', BANKED_FPCCR, 'lazy-fp'],
  ['fpcar',     m.FPCAR,     ~7,                                               'fp', ~7,           'lazy-fp'],
  ['mmfar',     m.MMFAR,     -1,                                               7,    -1,           'mpu'],
  ['mpu_ctrl',  m.MPU_CTRL,  MPU_CONTROLS,                                     'pmsa', MPU_CONTROLS, 'mpu'],
  ...Array.from({ length: m.REGION_COUNT }, (_, n): Row[] => [
    [`mpu_rbar${n}`, regionWord(0, n),     -1,         'pmsa', -1, 'mpu'],
    [`mpu_rasr${n}`, regionWord(0, n) + 1, 0x173fff3f, 'pmsa', 0,  'mpu'],
    [`mpu_rlar${n}`, regionWord(0, n) + 1, -1,         8,      -1, 'mpu'],
  ]).flat(),
  ['nonsecure', m.NONSECURE, 1,                                                'security', 0, 'security'],
  ['itns',      m.ITNS,      m.IRQ_BITS,                                       'security', 0, 'security'],
  ['sfsr',      m.SFSR,      SECURE_CAUSES,                                    'security', 0, 'security'],
];

function keyOf([name, word, bits, since]: Row): StateKey {
  // PMSAv8 has a limit register in this one's place.
  const until = name.startsWith('mpu_rasr') ? 7 : 8;
  const exists = ({ kind, version, features }: Profile): boolean =>
    kind === 'M' && version <= until && (typeof since === 'string' ? features.has(since) : version >= since);
  return { name, kind: 'system', word, size: 1, bits: bits | 0, exists };
}

function nonSecureKeyOf(row: Row): StateKey[] {
  const { name, word, exists, ...rest } = keyOf(row);
  const bits = (row[4] ?? 0) | 0;
  const isBanked = (profile: Profile): boolean => m.hasSecurity(profile) && exists?.(profile) === true;
  return bits ? [{ ...rest, name: `${name}_ns`, word: m.NS + word, bits, exists: isBanked }] : [];
}

/** The M profile's privileged keys. Each has only the bits that every implementation has and a run can depend on. */
export const M_KEYS: readonly StateKey[] = [...ROWS.map(keyOf), ...ROWS.flatMap(nonSecureKeyOf)];

/** By key, the needs of which a backend must lack none for the key to mean anything to it. */
export const NEEDS_OF_KEY: ReadonlyMap<string, readonly Need[]> = new Map(
  ROWS.flatMap(([name, , , , , need]): [string, Need[]][] => [
    [name, need ? [need] : []],
    [`${name}_ns`, need === 'mpu' ? ['security', need] : ['security']],
  ]),
);

/** The word that names the same register as `sp` in a privileged M-profile state. */
export function spAliasM({ kind }: Profile, words: Int32Array): number {
  return kind === 'M' && words.length > USER_WORDS ? m.stackInUse(words) : SP;
}

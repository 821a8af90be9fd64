import { INTEGER } from '../../emulator/integer/index.ts';
import { ARMV8_1_M, MVE } from '../../emulator/mve/index.ts';
import type { Feature } from '../../emulator/profile.ts';
import { SIMD } from '../../emulator/simd/index.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { VFP } from '../../emulator/vfp/index.ts';

const BY_NAME = new Map(ENCODINGS.map((encoding) => [encoding.name, encoding]));

const UNITS: readonly [unit: string, members: ReadonlySet<Encoding>][] = [
  ['Floating point', new Set(VFP)],
  ['Advanced SIMD', new Set(SIMD)],
  ['MVE', new Set(MVE)],
  ['Integer', new Set([...INTEGER, ...ARMV8_1_M])],
];

const EXTENSIONS: readonly [family: string, features: readonly Feature[]][] = [
  ['Cryptography', ['aes', 'pmull', 'sha1', 'sha256']],
  ['CRC32', ['crc32']],
  ['Low-overhead loops', ['lob']],
  ['MVE floating point', ['mve-fp']],
  ['Armv8 extensions', ['fp16', 'rdm', 'fcma', 'dotprod', 'fhm', 'jscvt', 'bf16', 'i8mm', 'sb']],
];

/** By unit and mnemonic. The first that fits holds. */
const PARTS: readonly [unit: string, mnemonics: RegExp, family: string][] = [
  ['Floating point', /^(VLD|VST|VPUSH|VPOP|F[LS]|VMRS|VMSR|VMOV|VDUP)/, 'Floating-point moves, loads and stores'],
  ['Floating point', /^(VCVT|VRINT)/, 'Floating-point conversions'],
  ['Floating point', /^/, 'Floating-point arithmetic'],
  ['Advanced SIMD', /^V(LD|ST)\d/, 'Advanced SIMD loads and stores'],
  ['Advanced SIMD', /^/, 'Advanced SIMD data processing'],
  ['MVE', /^V(LD|ST)/, 'MVE loads and stores'],
  ['MVE', /^V(CMP|CTP|P)/, 'MVE predicates'],
  ['MVE', /^/, 'MVE integer arithmetic'],
  ['Integer', /^V/, 'Floating-point moves, loads and stores'],
  ['Integer', /^(LDREX|STREX|CLREX|SWP|LDA|STL|DMB|DSB|ISB)/, 'Synchronization'],
  ['Integer', /^(MCR|MRC|MRRC|CDP|LDC|STC)/, 'Coprocessor'],
  ['Integer', /^(LD|ST|PUSH|POP)/, 'Loads and stores'],
  ['Integer', /^(B|BL|BX|BLX|BXJ|CBN?Z|TB[BH]|IT)$/, 'Branches'],
  ['Integer', /^(PL[DI]|NOP|YIELD|WF[EI]|SEV|DBG|HINT)/, 'Hints'],
  ['Integer', /^(SVC|BKPT|UDF|HLT|SETEND)/, 'System'],
  ['Integer', /^(MUL|ML[AS]|[SU]M|[SU]DIV)/, 'Multiply and divide'],
  ['Integer', /^(Q|[SU]SAT|[SU][QH]?(ADD|SUB|ASX|SAX)(8|16|$)|USAD|SEL$|PKH)/, 'Saturating and parallel'],
  ['Integer', /^/, 'Data processing'],
];

/** The part of a processor that runs an encoding, and its instruction set. */
export function unitOf(name: string): string {
  const encoding = BY_NAME.get(name);
  if (!encoding) return 'Other';
  return `${UNITS.find(([, members]) => members.has(encoding))?.[0] ?? 'Integer'}, ${encoding.isa.toUpperCase()}`;
}

/** The instructions that one would write together with this one. */
export function familyOf(name: string): string {
  const encoding = BY_NAME.get(name);
  if (!encoding) return 'Other';
  const extension = EXTENSIONS.find(([, features]) => features.some((each) => encoding.features.includes(each)));
  const unit = UNITS.find(([, members]) => members.has(encoding))?.[0];
  return extension?.[0] ?? PARTS.find(([own, names]) => own === unit && names.test(encoding.mnemonic))?.[2] ?? 'System';
}

export function groupedBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(item);
  }
  return groups;
}

/** Reads the `condition` names that files of earlier releases may use. Each stands for data, or for a quirk. */

import { EXCEPTION_MODES } from '../../emulator/system/registers.ts';
import { REGISTER_NAMES } from '../case/state-keys.ts';
import type { Predicate } from './predicate.ts';

const SHORT_VECTOR = { 'FPSCR.Len': { not: 0 }, 'field.Vd': { min: 4 } };
const SPSRS = ['spsr', ...EXCEPTION_MODES.map((mode) => `spsr_${mode}`)];

/** What must hold besides the rest of the entry's `when`. */
// biome-ignore format: a table
export const CONDITION_DATA: Readonly<Record<string, Omit<Predicate, 'condition'>>> = {
  'unaligned-address':                { if: { 'address.alignment': { max: 2 } } },
  'odd-lr':                           { if: { 'lr.odd': true } },
  'short-vector-with-stride-2':       { if: { ...SHORT_VECTOR, 'FPSCR.Stride': 3 } },
  'short-vector-source':              { if: { ...SHORT_VECTOR, 'field.Vm': { min: 4 } } },
  'base-is-16-mod-32':                { if: { 'address.alignment': 16 } },
  'directed-rounding':                { if: { 'FPSCR.RMode': { not: 'nearest' } } },
  exclusive:                          { if: { exclusive: true } },
  'not-exclusive':                    { if: { exclusive: false } },
  'all-halves-most-negative':         { if: { 'value.Rn': 0x80008000, 'value.Rm': 0x80008000 } },
  'states-rank-differently-at-entry': { if: { 'priority.alike': false } },
  'abort-sets-bit-8':                 { coreOutcome: ['breakpoint', 'memory-fault', 'alignment-fault'], bits: ['CPSR.A'] },
  'user-write-to-dit-or-ssbs':        { if: { mode: 'usr' }, bits: ['CPSR.DIT', 'CPSR.SSBS'] },
  'z-set-for-flushed-denormal':       { if: { 'FPSCR.FZ': true, 'float.Vm': 'denormal', float: { not: 'negative' } }, bits: ['FPSCR.Z'], stuck: 'set' },
  'only-low-sp-bits':                 { bits: ['sp:0x3'], stuck: 'set' },
  'only-endianness':                  { bits: ['endianstate'] },
  'only-it-state-left-over':          { bits: ['itstate'], stuck: 'set' },
  'only-il-set':                      { bits: ['CPSR.IL', ...SPSRS.map((name) => `${name}:0x100000`)], stuck: 'set' },
  'only-sign-bit-lost':               { bits: REGISTER_NAMES.map((name) => `${name}:0x80000000`), stuck: 'clear' },
};

/** The shipped quirk that the entry gives its backend. */
export const CONDITION_QUIRKS: Readonly<Record<string, string>> = {
  'only-base-lost': 'qemu-user-bank-load-loses-base',
  'base-overwritten-by-first-word': 'qemu-aborted-ldrd-loses-base',
  'fails-after-change-of-endianness': 'qemu-exclusive-across-endianness',
  'passes-after-exception-return': 'qemu-return-keeps-exclusive',
  'divide-trap-after-other-instructions': 'qemu-divide-trap-loses-results',
  'secure-fault-escalates-otherwise': 'qemu-secure-fault-escalates-by-non-secure-priority',
  'no-inver': 'qemu-inver-unchecked-in-secure-state',
  'frame-moved-to-main-stack': 'qemu-failed-return-stack',
  'fp-context-not-started-after-conditional': 'qemu-skipped-fp-instruction-context',
  'flags-lost-with-new-fp-context': 'qemu-new-fp-context-flags',
};

export const CONDITION_NAMES: readonly string[] = [...Object.keys(CONDITION_DATA), ...Object.keys(CONDITION_QUIRKS)];

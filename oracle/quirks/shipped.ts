/** Where QEMU and Unicorn depart from the architecture. witnesses.jsonl has a case for each, with its wrong result. */
import type { CpuName } from '../../emulator/profile.ts';
import { ALL_CPU_NAMES, CPU_NAMES, PROFILES } from '../../emulator/profile.ts';
import { decodedAs, noWitness, raises, switchOn } from '../../emulator/quirks/effects.ts';
import { ALIGNMENT_FAULT, UNDEFINED } from '../../emulator/state.ts';
import {
  checksFirstByte,
  checksFirstFetch,
  checksFirstWord,
  fetchesBeforeInterrupt,
  keepsRightsOfPage,
  movesFpscrLast,
  readsStackByOtherSpsel,
} from './mpu.ts';
import * as mve from './mve.ts';
import * as op from './operations.ts';
import type { Quirk } from './quirk.ts';

const BOTH = ['qemu', 'unicorn'];
const EARLY: CpuName[] = ['armv4t', 'armv5te'];
const CORTEX_M = CPU_NAMES.filter((name) => PROFILES[name].kind === 'M');
const ARMV8_M = CORTEX_M.filter((name) => PROFILES[name].version >= 8);
const WITH_MPU = CORTEX_M.filter((name) => PROFILES[name].features.has('pmsa'));
const WITH_MVE = CORTEX_M.filter((name) => PROFILES[name].features.has('mve'));
const WITH_SUBREGIONS = WITH_MPU.filter((name) => PROFILES[name].version < 8);
const WITHOUT_DSP = ALL_CPU_NAMES.filter((name) => {
  const { kind, features } = PROFILES[name];
  return kind === 'M' && features.has('thumb2') && !features.has('dsp');
});
const MULTIPLES = '^(LDM|STM|POP|PUSH)';
const EXCLUSIVES = '^(LD|ST)[RAL]EX';
const RETURNS = ['SUBS_PC', 'MOVS_PC', 'ERET', 'LDM_e', 'RFE'];
const UNALIGNED = { 'address.alignment': { max: 2 } };
const AS_ARMV6 = decodedAs({ version: 6 });
const WITH_THUMB2 = decodedAs({ features: ['thumb2', 'barriers', 'v6k'] });
const AS_A_PROFILE = decodedAs({ features: ['a32'] });

/** In the order in which they apply: each sees the instruction as those before it have left it. */
export const SHIPPED_QUIRKS: readonly Quirk[] = [
  // Another decoding, or an exception.
  {
    id: 'qemu-unrotated-load',
    backend: BOTH,
    rule: 'Before Armv6 a word load from an unaligned address reads the aligned word and rotates it. QEMU reads the four bytes at the address.',
    when: { cpu: EARLY, encodings: ['LDR_i_A1', 'LDR_l_A1', 'LDR_r_A1', 'LDRT'] },
    does: AS_ARMV6,
  },
  {
    id: 'qemu-unaligned-store',
    backend: BOTH,
    rule: 'Before Armv6 a word store ignores address bits 1:0. QEMU writes the four bytes at the address.',
    when: { cpu: EARLY, encodings: ['STR_i_A1', 'STR_r_A1', 'STRT'] },
    does: AS_ARMV6,
  },
  {
    id: 'qemu-early-alignment-fault',
    backend: 'qemu',
    rule: 'Before Armv6, with alignment checking off, LDM, STM and SWP ignore address bits 1:0. QEMU raises an alignment fault.',
    when: { cpu: EARLY, encodings: [MULTIPLES, 'SWP'], if: UNALIGNED },
    does: raises(ALIGNMENT_FAULT),
  },
  {
    id: 'unicorn-unaligned-multiple',
    backend: 'unicorn',
    rule: 'Before Armv6, LDM and STM ignore address bits 1:0. Unicorn transfers the words at the unaligned addresses.',
    when: { cpu: EARLY, encodings: [MULTIPLES] },
    does: switchOn('unchecked-alignment', AS_ARMV6),
  },
  {
    id: 'unicorn-unaligned-swp',
    backend: 'unicorn',
    rule: 'Before Armv6, SWP ignores address bits 1:0 but for rotating what it loads. Unicorn raises an alignment fault.',
    when: { cpu: EARLY, encodings: ['SWP'] },
    does: AS_ARMV6,
  },
  {
    id: 'qemu-lone-bl-prefix',
    backend: BOTH,
    rule: 'Before Thumb-2 the first half of BL is an instruction of its own, which sets LR. QEMU joins it to the next halfword, and takes the pair as UNDEFINED unless that is a second half.',
    when: { encodings: ['BL_prefix'] },
    does: op.undefinedPrefix,
  },
  {
    id: 'qemu-odd-blx-suffix',
    backend: BOTH,
    rule: 'The second half of BLX is UNDEFINED if its bit 0 is set, since A32 code is word-aligned. QEMU ignores the bit and branches.',
    when: { cpu: ['armv5te', 'armv6'], isa: 't32', words: ['1110 1xxx xxxx xxx1'] },
    does: op.oddBlxSuffix,
  },
  {
    id: 'qemu-v5te-bxj',
    backend: 'qemu',
    rule: 'BXJ came with Armv5TEJ, and is UNDEFINED in Armv5TE. The QEMU model in use is an ARM926EJ-S, which executes it as BX.',
    when: { cpu: ['armv5te'], isa: 'a32', words: ['xxxx 00010010 1111 1111 1111 0010 xxxx'] },
    does: decodedAs({ features: ['v6'] }),
  },
  {
    id: 'qemu-early-cbz',
    backend: BOTH,
    rule: 'CBZ and CBNZ came with Thumb-2, and their encodings are UNDEFINED before it. QEMU executes them on every CPU.',
    when: { cpu: ['armv4t', 'armv5te', 'armv6'], isa: 't32', words: ['1011 x0x1 xxxx xxxx'] },
    does: WITH_THUMB2,
  },
  {
    id: 'qemu-early-it-and-hints',
    backend: BOTH,
    rule: 'IT and the 16-bit hints came with Thumb-2, and their encodings are UNDEFINED before it. QEMU executes them on every CPU.',
    when: { cpu: ['armv4t', 'armv5te', 'armv6'], isa: 't32', words: ['1011 1111 xxxx xxxx'] },
    does: WITH_THUMB2,
  },
  {
    id: 'qemu-v6m-cbz',
    backend: BOTH,
    rule: 'Armv6-M has no CBZ or CBNZ, so their encodings are UNDEFINED. QEMU executes them.',
    when: { cpu: ['cortex-m0'], words: ['1011 x0x1 xxxx xxxx'] },
    does: WITH_THUMB2,
  },
  {
    id: 'qemu-v6m-it',
    backend: BOTH,
    rule: 'Armv6-M has no IT, so its encodings are UNDEFINED. QEMU executes it.',
    when: {
      cpu: ['cortex-m0'],
      words: ['1011 1111 xxxx 1xxx', '1011 1111 xxxx x1xx', '1011 1111 xxxx xx1x', '1011 1111 xxxx xxx1'],
    },
    does: WITH_THUMB2,
  },
  {
    id: 'qemu-swp',
    backend: 'qemu',
    rule: 'Armv8 removed SWP and SWPB, so their encodings are UNDEFINED. QEMU executes them.',
    when: { cpu: ['armv8-a'], isa: 'a32', words: ['xxxx 00010x00 xxxx xxxx 0000 1001 xxxx'] },
    does: decodedAs({ features: ['swap'] }),
  },
  {
    id: 'unicorn-swp',
    backend: 'unicorn',
    rule: 'Armv8 removed SWP and SWPB, so their encodings are UNDEFINED. Unicorn executes them.',
    when: { cpu: ['armv8-a'], isa: 'a32', words: ['xxxx 00010x00 xxxx xxxx 0000 1001 xxxx'] },
    does: decodedAs({ features: ['swap'] }),
  },
  {
    id: 'qemu-setpan',
    backend: BOTH,
    rule: 'From Armv8.1, SETPAN sets PSTATE.PAN, and is a NOP in User mode. QEMU advertises PAN but has no SETPAN in AArch32, and takes it as UNDEFINED.',
    when: { cpu: ['armv8-a'], encodings: ['SETPAN'] },
    does: raises(UNDEFINED),
  },
  {
    id: 'qemu-half-precision-load-store',
    backend: 'qemu',
    rule: 'VLDR.16 and VSTR.16 need FEAT_FP16; without it they are accesses to coprocessor 9, which are UNDEFINED. QEMU executes them on any CPU with floating point.',
    when: {
      cpu: ['armv7-a', 'armv6', 'cortex-m4'],
      encodings: ['VLDR', 'VLDR_l', 'VSTR'],
      words: ['xxxx 1101 xx0x xxxx xxxx 1001 xxxx xxxx'],
    },
    does: decodedAs({ features: ['fp16'] }),
  },
  {
    id: 'qemu-256-bit-alignment',
    backend: 'qemu',
    fixedIn: '9.0',
    rule: 'A structure load or store with the :256 qualifier faults unless its address is a multiple of 32. QEMU asks only for a multiple of 16.',
    when: { encodings: ['^V(LD|ST)[124]_m_'], fields: { align: [3] }, if: { outcome: 'alignment-fault' } },
    does: decodedAs({ word: (word) => word & ~0x10 }),
  },
  {
    id: 'unicorn-dot-product-bit-24',
    backend: 'unicorn',
    rule: 'VSDOT and VUDOT (vector) have bit 24 clear, and the words with it set are UNDEFINED. Unicorn ignores the bit.',
    when: { cpu: ['armv8-a'], words: ['1111 1101 0x10 xxxx xxxx 1101 xxxx xxxx'] },
    does: decodedAs({ word: (word) => word & ~(1 << 24) }),
  },
  {
    id: 'qemu-m-write-hint-loads-pc',
    backend: 'qemu',
    introducedIn: '9.1',
    rule: 'Without the multiprocessing extension, which the M profile never has, the T32 encodings of PLDW are unallocated memory hints and execute as NOP. QEMU takes them as LDRH into the PC.',
    when: { encodings: ['HINT_write'] },
    does: op.loadHalfwordIntoPc,
  },
  {
    id: 'qemu-m-vmsr-with-t-set',
    backend: 'qemu',
    rule: 'On the M profile a transfer of an FP system register with bit 28 set is UNDEFINED. QEMU ignores that bit in VMSR, VMRS, VLDR and VSTR.',
    when: {
      cpu: ['cortex-m4', 'cortex-m7', ...ARMV8_M],
      words: [
        '1111 1110 111x xxxx xxxx 1010 0001 0000',
        '1111 1101 xxxx xxxx xxx0 1111 1xxx xxxx',
        '1111 1100 xx1x xxxx xxx0 1111 1xxx xxxx',
      ],
    },
    does: decodedAs({ word: (word) => word & ~(1 << 28) }),
  },
  {
    id: 'qemu-m3-dsp',
    backend: BOTH,
    rule: 'Without the DSP extension these instructions are UNDEFINED. QEMU executes the extend-and-adds, the dual and word-by-halfword multiplies and USAD8, and runs SSAT16 and USAT16 as SSAT and USAT.',
    when: {
      cpu: WITHOUT_DSP,
      words: [
        '1111 1010 0x0x xxxx 1111 xxxx 10xx xxxx',
        '1111 1011 001x xxxx xxxx xxxx 000x xxxx',
        '1111 1011 0100 xxxx xxxx xxxx 000x xxxx',
        '1111 1011 0111 xxxx xxxx xxxx 0000 xxxx',
        '1111 1011 110x xxxx xxxx xxxx 110x xxxx',
        '1111 0011 x010 xxxx 0000 xxxx 000x xxxx',
      ],
    },
    does: decodedAs({ features: ['dsp'], word: (word) => (word >>> 24 === 0xf3 ? word | 0x70c0 : word) }),
  },
  {
    id: 'qemu-m-setend',
    backend: BOTH,
    rule: 'The M profile has no SETEND, so its encoding is UNDEFINED. QEMU executes it.',
    when: { cpu: CORTEX_M, words: ['1011 0110 0101 x000'] },
    does: AS_A_PROFILE,
  },
  {
    id: 'qemu-m-exclusive-doubleword',
    backend: BOTH,
    rule: 'The M profile has no LDREXD or STREXD, so their encodings are UNDEFINED. QEMU executes them.',
    when: {
      cpu: ['cortex-m3', 'cortex-m4', 'cortex-m7', ...ARMV8_M],
      words: ['1110 1000 110x xxxx xxxx xxxx 0111 xxxx'],
    },
    does: AS_A_PROFILE,
  },
  {
    id: 'qemu-m-acquire-release-doubleword',
    backend: BOTH,
    rule: 'Armv8-M has no LDAEXD or STLEXD, so their encodings are UNDEFINED. QEMU executes them.',
    when: {
      cpu: ARMV8_M,
      words: ['1110 1000 1100 xxxx xxxx xxxx 1111 xxxx', '1110 1000 1101 xxxx xxxx xxxx 1111 1111'],
    },
    does: AS_A_PROFILE,
  },
  {
    id: 'unicorn-m-blx-immediate',
    backend: 'unicorn',
    rule: 'The M profile has no A32, so BLX with an immediate is UNDEFINED. Unicorn branches and clears the T bit.',
    when: { cpu: CORTEX_M, words: ['11110 xxxxxxxxxxx 11x0 xxxx xxxx xxx0'] },
    does: AS_A_PROFILE,
  },

  {
    id: 'qemu-vmladav-bit-0',
    backend: 'qemu',
    rule: 'VMLADAV on bytes is UNDEFINED with bit 0 set. QEMU ignores that bit.',
    when: { cpu: WITH_MVE, words: ['111x 1110 1111 xxx0 xxxx 1111 00x0 xxx1'] },
    does: decodedAs({ word: (word) => word & ~1 }),
  },

  // Another operation.
  {
    id: 'qemu-system-register-stack-limit',
    backend: 'qemu',
    rule: 'A post-indexed VLDR or VSTR of a system register faults if it would leave SP below its limit. QEMU checks only the address.',
    when: { cpu: WITH_MVE, words: ['1110 1100 0x1x 1101 xxx0 1111 1xxx xxxx'] },
    does: mve.limitsOnlyAddress,
  },
  {
    id: 'qemu-wlstp-early-count',
    backend: 'qemu',
    rule: 'A WLSTP that faults in saving a lazy FP context leaves LR as it was. QEMU has already written it.',
    when: { encodings: ['WLSTP'] },
    does: mve.countsFirst,
  },
  {
    id: 'qemu-48-bit-shift',
    backend: 'qemu',
    rule: 'SQRSHRL and UQRSHLL saturate to 48 bits but shift all 64. QEMU gives zero for a right shift by 48 or more, or in UQRSHLL by 49 or more.',
    when: { encodings: ['SQRSHRL', 'UQRSHLL'], if: { 'field.sat': 1 } },
    does: mve.shortOperand,
  },

  {
    id: 'qemu-bl-suffix-odd-lr',
    backend: BOTH,
    rule: 'The second half of BL stays in T32, and the PC ignores bit 0 of LR. QEMU adds 1 to LR and interworks, so an odd LR takes it to A32.',
    when: { encodings: ['BL_suffix'], if: { 'lr.odd': true } },
    does: op.interworkingSuffix,
  },
  {
    id: 'qemu-early-abort-mask',
    backend: 'qemu',
    rule: 'Before Armv6, CPSR bit 8 is reserved and reads as zero. QEMU sets it on entry to an abort, as the A mask of later versions.',
    when: { cpu: EARLY },
    does: op.maskAborts,
  },
  {
    id: 'qemu-vjcvt-flushed-denormal',
    backend: BOTH,
    fixedIn: { qemu: '9.1' },
    rule: 'VJCVT sets FPSCR.Z only if the integer stands for exactly its operand, which 0 does not for a denormal that FZ flushed (FPToFixedJS). QEMU sets Z for a positive one.',
    when: { encodings: ['VJCVT'], if: { 'FPSCR.FZ': true, 'float.Vm': 'denormal', float: { not: 'negative' } } },
    does: op.alsoSetsZ,
  },
  {
    id: 'qemu-short-vector-stride',
    backend: BOTH,
    rule: 'FPSCR.Stride 0b11 makes a short vector take every second register. In single precision QEMU takes every fourth.',
    when: {
      cpu: ['armv6'],
      encodings: [
        'VMLA_f_A2',
        'VMLS_f_A2',
        'VNMLS_A1',
        'VNMLA_A1',
        'VMUL_f_A2',
        'VNMUL_A1',
        'VADD_f_A2',
        'VSUB_f_A2',
        'VDIV_A1',
        'VMOV_r_A2',
        'VABS_A2',
        'VNEG_A2',
        'VSQRT_A1',
      ],
      fields: { size: [2] },
      if: { 'FPSCR.Len': { not: 0 }, 'FPSCR.Stride': 3, 'field.Vd': { min: 4 } },
    },
    does: op.everyFourthRegister,
  },
  {
    id: 'qemu-short-vector-double-source',
    backend: BOTH,
    rule: "A short-vector operation with one vector source advances both source and destination. In double precision QEMU stays on the first source register and writes the later results into the source's bank.",
    when: {
      cpu: ['armv6'],
      encodings: ['VMOV_r_A2', 'VABS_A2', 'VNEG_A2', 'VSQRT_A1'],
      fields: { size: [3] },
      if: { 'FPSCR.Len': { not: 0 }, 'field.Vd': { min: 4 }, 'field.Vm': { min: 4 } },
    },
    does: op.intoSourceBank,
  },
  {
    id: 'qemu-exclusive-across-endianness',
    backend: BOTH,
    rule: 'The exclusive monitor marks an address, whatever the endianness. QEMU compares the value that was loaded, so the store fails if CPSR.E has changed since.',
    when: { encodings: [EXCLUSIVES] },
    does: op.comparesLoadedValue,
  },
  {
    id: 'qemu-aborted-ldrd-loses-base',
    backend: BOTH,
    fixedIn: { qemu: '10.0' },
    rule: 'A load that aborts leaves its base register as it was. Where LDRD loads its base first and the second word faults, QEMU has already overwritten it.',
    when: { encodings: ['LDRD_i', 'LDRD_r'] },
    does: op.pairLosesBase,
  },
  {
    id: 'qemu-user-bank-load-loses-base',
    backend: 'qemu',
    rule: 'A load multiple that aborts keeps its base register, even if that is in the list. In the User-bank form QEMU leaves the loaded value there.',
    when: { encodings: ['LDM_u'] },
    does: op.userBankLosesBase,
  },
  {
    id: 'qemu-alu-exception-return',
    backend: 'qemu',
    rule: 'Every flag-setting A32 data-processing instruction that writes the PC is an exception return, and copies the SPSR to the CPSR. QEMU does so only for SUBS and MOVS; the others set the flags and branch.',
    when: { encodings: ['^(?!SUB|MOV)...S_PC_'] },
    does: op.setsFlagsAndBranches,
  },
  {
    id: 'qemu-return-keeps-exclusive',
    backend: 'qemu',
    rule: 'In Armv8 an exception return opens the local exclusive monitor, so a store exclusive after it fails. QEMU lets the store pass.',
    when: { cpu: ['armv8-a'], encodings: RETURNS },
    does: op.keepsExclusive,
  },
  {
    id: 'qemu-user-msr-dit-ssbs',
    backend: 'qemu',
    rule: 'MSR writes CPSR.DIT and CPSR.SSBS in every mode. QEMU ignores them in User mode.',
    when: { cpu: ['armv8-a'], encodings: ['MSR_r', 'MSR_i'], if: { mode: 'usr' } },
    does: op.keepsDitAndSsbs,
  },
  {
    id: 'qemu-bxns-to-exc-return-in-thread-mode',
    backend: 'qemu',
    rule: 'In Thread mode a value of the form of EXC_RETURN is an address, so BXNS to an even one enters Non-secure state. QEMU stays Secure and clears T.',
    when: { encodings: ['BXNS'], if: { secure: true, mode: 'thread', 'value.Rm': { min: 0xff000000 } } },
    does: op.branchesInSecureState,
  },
  {
    id: 'unicorn-msr-endianness',
    backend: 'unicorn',
    rule: 'MSR writes CPSR.E in User mode too (CPSRWriteByInstr). Unicorn leaves it as it was.',
    when: { encodings: ['MSR_r', 'MSR_i'] },
    does: op.keepsEndianness,
  },
  {
    id: 'unicorn-fixed-to-float-rounding',
    backend: 'unicorn',
    rule: 'VCVT from fixed point to floating point always rounds to nearest. Unicorn follows FPSCR.RMode.',
    when: {
      encodings: ['VCVT_xv'],
      fields: { op: [0], size: [2], sx: [1] },
      if: { 'FPSCR.RMode': { not: 'nearest' } },
    },
    does: op.roundsByFpscr,
  },
  {
    id: 'unicorn-vcmla-by-element-overrun',
    backend: 'unicorn',
    rule: 'A 64-bit VCMLA by element works on one doubleword. Unicorn works on two, which can raise flags and change the next register.',
    when: { encodings: ['VCMLA_s'], fields: { Q: [0] } },
    does: op.overrunsDoubleword,
  },
  {
    id: 'unicorn-smlad-intermediate-overflow',
    backend: 'unicorn',
    rule: 'SMLAD sets Q only if the whole sum overflows. Unicorn also sets it when the two products alone do.',
    when: { encodings: ['SMLAD'], if: { 'value.Rn': 'halves-most-negative', 'value.Rm': 'halves-most-negative' } },
    does: op.alsoSaturates,
  },
  {
    id: 'unicorn-fault-priority',
    backend: 'unicorn',
    fixedIn: '2.1.1',
    rule: 'An alignment fault comes before any other fault of the same access. Where an unaligned exclusive access is also unmapped, Unicorn reports the unmapped memory.',
    when: { encodings: [EXCLUSIVES, 'SWP'] },
    does: op.unmappedFirst,
  },
  {
    id: 'qemu-user-id-registers',
    backend: 'qemu',
    needsLinux: true,
    rule: 'MIDR, MPIDR and REVIDR cannot be read in User mode, where an MRC of them is UNDEFINED. qemu-arm lets it read them, as Linux does for AArch64 programs.',
    when: {
      cpu: ['armv8-a'],
      encodings: ['MRC'],
      fields: { coproc: [15], opc1: [0], CRn: [0], CRm: [0], opc2: [0, 5, 6] },
    },
    does: op.readsUnknown,
  },

  // A switch in the core's own rules.
  {
    id: 'qemu-mve-alignment',
    backend: 'qemu',
    rule: "MVE's loads and stores fault unless each element is aligned. QEMU does not check.",
    when: { encodings: ['^V(LD|ST).*_mve_'] },
    does: switchOn('unchecked-alignment'),
  },

  {
    id: 'unicorn-no-alignment-check',
    backend: 'unicorn',
    rule: 'Multiple, dual, floating-point and acquire-release accesses, those with an alignment qualifier, and every access on Armv6-M fault unless they are aligned. Unicorn checks the alignment only of exclusive accesses.',
    when: { encodings: ['^(?!(LD|ST)[RAL]EX|SWP)'] },
    does: switchOn('unchecked-alignment'),
  },
  {
    id: 'unicorn-m-unaligned-sp',
    backend: 'unicorn',
    rule: 'On the M profile, bits 1:0 of SP are always zero. Unicorn keeps what is written to them.',
    when: { cpu: CORTEX_M },
    does: switchOn('unaligned-sp'),
  },
  {
    id: 'qemu-return-keeps-reserved-it',
    backend: 'qemu',
    rule: 'In Armv8 an exception return clears the IT bits if it goes to A32 or if they hold a reserved value. QEMU restores them as they are.',
    when: { cpu: ['armv8-a'], encodings: RETURNS },
    does: op.restoresReservedIt,
  },
  {
    id: 'qemu-early-il',
    backend: 'qemu',
    rule: 'In Armv7, bit 20 of a PSR is reserved and ignores writes. QEMU keeps it, as the IL bit of Armv8.',
    when: { cpu: ['armv7-a'], encodings: ['MSR_spsr', ...RETURNS] },
    does: switchOn('early-il'),
  },
  {
    id: 'qemu-faultmask-set-at-negative-priority',
    backend: 'qemu',
    rule: 'CPS and MSR cannot set FAULTMASK while the execution priority is negative. QEMU sets it.',
    when: { encodings: ['CPS_m', 'MSR_faultmask'] },
    does: switchOn('faultmask-always-set'),
  },
  {
    id: 'qemu-non-secure-stir-pends-secure-interrupt',
    backend: 'qemu',
    rule: 'A write to STIR acts like one to NVIC_ISPR, so Non-secure code cannot pend an interrupt that targets Secure state. QEMU pends it.',
    when: { cpu: ARMV8_M, encodings: ['STR'] },
    does: switchOn('stir-ignores-security'),
  },
  {
    id: 'qemu-failed-return-stack',
    backend: 'qemu',
    rule: 'When a return to Thread mode on the process stack pops a non-zero IPSR, the frame goes back on the process stack. QEMU pushes it on the main stack.',
    when: { cpu: ['cortex-m3', 'cortex-m4', 'cortex-m7'] },
    does: switchOn('failed-return-on-main-stack'),
  },
  {
    id: 'qemu-new-fp-context-flags',
    backend: 'qemu',
    rule: 'In Armv7-M the first FP instruction of a context replaces only FPSCR bits 26:22. QEMU also clears the condition and exception flags, as Armv8-M does.',
    when: { cpu: ['cortex-m4', 'cortex-m7'] },
    does: switchOn('new-context-clears-flags'),
  },
  {
    id: 'qemu-fpccr-ready-by-non-secure-priority',
    backend: 'qemu',
    rule: 'FPCCR.BFRDY and SFRDY say whether a BusFault and a SecureFault, which are Secure, could have been taken. QEMU ranks them as Non-secure exceptions, with AIRCR.PRIS and the Non-secure PRIGROUP.',
    when: { cpu: ARMV8_M },
    does: switchOn('ready-ranked-as-non-secure'),
  },
  {
    id: 'qemu-secure-fault-escalates-by-non-secure-priority',
    backend: 'qemu',
    rule: 'A SecureFault or BusFault escalates to HardFault only if its Secure priority is too low. QEMU decides as if it were Non-secure, with AIRCR.PRIS and the Non-secure PRIGROUP, and aborts where it then cannot take the fault.',
    when: { cpu: ARMV8_M },
    does: switchOn('secure-fault-ranked-as-non-secure'),
  },
  {
    id: 'qemu-inver-unchecked-in-secure-state',
    backend: 'qemu',
    rule: 'An EXC_RETURN with ES and DCRS both clear is an INVER SecureFault. QEMU checks that only in Non-secure state.',
    when: { cpu: ARMV8_M },
    does: switchOn('inver-only-from-non-secure'),
  },
  {
    id: 'qemu-mpu-subregion-rights-cached',
    backend: 'qemu',
    rule: 'An enabled subregion always applies. After an access through a disabled one, QEMU gives the rights that it found to the whole KiB, for a while.',
    when: { cpu: WITH_SUBREGIONS, if: { mpu: true } },
    does: keepsRightsOfPage,
  },
  {
    id: 'qemu-mpu-checks-first-byte',
    backend: 'qemu',
    rule: 'The MPU checks every byte. QEMU checks only the first of an unaligned access or of a D register, unless it crosses into another KiB.',
    when: { cpu: WITH_MPU, if: { mpu: true } },
    does: checksFirstByte,
  },
  {
    id: 'qemu-mpu-checks-first-word',
    backend: 'qemu',
    introducedIn: '10.0',
    rule: 'The MPU checks both words of an LDRD or STRD. QEMU checks only the first, unless the second is in another KiB.',
    when: { cpu: WITH_MPU, encodings: ['LDRD', 'STRD'], if: { mpu: true } },
    does: checksFirstWord,
  },
  {
    id: 'qemu-secure-context-order',
    backend: 'qemu',
    rule: 'VLSTM and VLLDM move the FPSCR before S16, so the MPU refuses its address first. QEMU moves it last.',
    when: { cpu: ARMV8_M, encodings: ['VLSTM', 'VLLDM'], if: { mpu: true } },
    does: movesFpscrLast,
  },
  {
    id: 'qemu-clear-t-as-unaligned',
    backend: 'qemu',
    rule: 'With T clear, any instruction is an INVSTATE UsageFault. Between two words QEMU reports UNALIGNED, and stacks no IT state.',
    when: { cpu: CORTEX_M.filter((name) => PROFILES[name].version >= 7), isa: 'a32' },
    does: op.faultsAsUnaligned,
  },
  {
    id: 'qemu-refused-gateway-is-non-secure',
    backend: 'qemu',
    rule: 'A fetch from callable memory that the Secure MPU refuses is a Secure MemManage. QEMU raises the Non-secure one.',
    when: { cpu: ARMV8_M, if: { secure: false } },
    does: switchOn('refused-fetch-in-own-state'),
  },
  {
    id: 'qemu-sg-reads-other-stack',
    backend: 'qemu',
    rule: 'SG reads the Secure stack that the Secure SPSEL selects. QEMU goes by the Non-secure one, and may fault.',
    when: { cpu: CORTEX_M.filter((name) => PROFILES[name].features.has('v8.1-m')), encodings: ['SG'] },
    does: readsStackByOtherSpsel,
  },

  // No witness from that step on.
  {
    id: 'qemu-mpu-fetch-unchecked',
    backend: 'qemu',
    fixedIn: '8.1',
    rule: 'The MPU checks every fetch. Within one KiB, QEMU checks only the first of a block of code.',
    when: { cpu: WITH_MPU, if: { mpu: true } },
    does: checksFirstFetch,
  },
  {
    id: 'qemu-fetch-before-interrupt',
    backend: 'qemu',
    fixedIn: '10.0',
    rule: 'An interrupt that is due at an ISB comes before the next instruction. Where that starts a KiB, QEMU first faults on fetching it.',
    when: { cpu: WITH_MPU, encodings: ['^ST'] },
    does: fetchesBeforeInterrupt,
  },
  {
    id: 'qemu-fpa-emulation',
    backend: 'qemu',
    needsLinux: true,
    rule: 'An instruction for a coprocessor that does not exist is UNDEFINED. qemu-arm, like old Linux kernels, emulates the FPA floating-point unit on coprocessors 1 and 2, and takes the unallocated words that start with 0xff for such instructions too.',
    when: {
      isa: 'a32',
      words: [
        'xxxx 110x xxxx xxxx xxxx 0001 xxxx xxxx',
        'xxxx 110x xxxx xxxx xxxx 0010 xxxx xxxx',
        'xxxx 1110 xxxx xxxx xxxx 0001 xxxx xxxx',
        'xxxx 1110 xxxx xxxx xxxx 0010 xxxx xxxx',
        '1111 1111 xxxx xxxx xxxx 0001 xxxx xxxx',
        '1111 1111 xxxx xxxx xxxx 0010 xxxx xxxx',
      ],
    },
    does: noWitness,
  },
  {
    id: 'qemu-sign-extension-dropped-after-shift',
    backend: 'qemu',
    introducedIn: '10.0',
    rule: "A logical shift right by one clears the sign bit, so a sign extension after it has work to do. Where the value had been sign-extended before, QEMU's optimiser drops that extension.",
    when: {
      if: [
        { 'field.lsb': 1, 'field.widthm1': [7, 15] },
        { 'shift.type': 'LSR', 'shift.amount': 1, value: 'negative' },
      ],
    },
    does: noWitness,
  },
  {
    id: 'qemu-it-block-outlasts-banked-access',
    backend: 'qemu',
    rule: 'An IT block ends after its last instruction. Where that is SRS or a banked MRS or MSR, QEMU keeps the IT state, and the next instruction is conditional too.',
    when: { encodings: ['SRS', 'MRS_br', 'MSR_br'], inITBlock: true },
    does: noWitness,
  },
  {
    id: 'qemu-divide-trap-loses-results',
    backend: 'qemu',
    rule: 'A divide-by-zero trap is precise, so the instructions before it have completed. QEMU may lose what those just before it wrote to registers and flags.',
    when: { cpu: CORTEX_M },
    does: op.afterDivideTrap,
  },
  {
    id: 'qemu-skipped-fp-instruction-context',
    backend: 'qemu',
    rule: 'The first FP instruction that executes starts the FP context. QEMU leaves that to the first one in a block of code, even if it fails its condition, so CONTROL.FPCA stays clear and the FPSCR keeps its modes.',
    when: { cpu: ['cortex-m4', 'cortex-m7', ...ARMV8_M], inITBlock: true },
    does: op.afterSkippedFp,
  },
  {
    id: 'qemu-idle-vscclrm-context',
    backend: 'qemu',
    rule: 'Without a Secure FP context VSCCLRM does nothing, and the next FP instruction starts one. In the same block of code QEMU does not.',
    when: { encodings: ['VSCCLRM'] },
    does: mve.afterIdleClear,
  },
  {
    id: 'qemu-vpst-in-new-context',
    backend: 'qemu',
    rule: 'VPST predicates the instructions after it. In a block of code that starts an FP context, QEMU runs the simplest of them unpredicated.',
    when: { cpu: WITH_MVE, encodings: ['^V'] },
    does: mve.afterVpstInNewContext,
  },
  {
    id: 'qemu-m-subs-pc',
    backend: BOTH,
    rule: 'The M profile has no SUBS PC, LR, so its encoding is UNDEFINED. QEMU executes it.',
    when: {
      cpu: ['cortex-m3', 'cortex-m4', 'cortex-m7', ...ARMV8_M],
      words: ['1111 0011 1101 1110 1000 1111 xxxx xxxx'],
    },
    does: noWitness,
  },
  {
    id: 'qemu-exception-return-with-hidden-ipsr',
    backend: 'qemu',
    rule: 'Code that a Secure handler has called has 1 in its IPSR, and an exception return from there is an INVPC UsageFault. QEMU aborts on an assertion.',
    when: { cpu: ARMV8_M, encodings: ['BX', 'BXNS', 'LDR', 'LDM', 'LDMDB', 'POP'], if: { 'ipsr.hidden': true } },
    does: op.afterReturn,
  },
  {
    id: 'unicorn-blxns-unmapped-stack',
    backend: 'unicorn',
    rule: 'BLXNS faults if it cannot store its return address. Under Unicorn the run ends at the next instruction, with no fault.',
    when: { encodings: ['BLXNS'], if: { outcome: 'memory-fault' } },
    does: noWitness,
  },
  {
    id: 'unicorn-isb-ends-it-block',
    backend: 'unicorn',
    rule: 'An IT block goes on after an ISB in it. Unicorn drops the IT state there, and the rest of the block runs unconditionally.',
    when: { encodings: ['ISB'], inITBlock: true },
    does: noWitness,
  },
  {
    id: 'unicorn-t32-store-from-pc',
    backend: 'unicorn',
    rule: 'A T32 single store with the PC as its base is UNDEFINED. Unicorn executes it.',
    when: {
      isa: 't32',
      words: [
        '1111 1000 x00 0 1111 xxxx xxxx xxxx xxxx',
        '1111 1000 x01 0 1111 xxxx xxxx xxxx xxxx',
        '1111 1000 x10 0 1111 xxxx xxxx xxxx xxxx',
      ],
    },
    does: noWitness,
  },
  {
    id: 'unicorn-ldc-as-mrrc',
    backend: 'unicorn',
    rule: 'LDC from coprocessor 14 is UNDEFINED but for the debug data register. Unicorn decodes it as MRRC, and so reads DBGDRAR or DBGDSAR.',
    when: { words: ['xxxx 110x xxx1 xxxx xxxx 1110 0000 0001', 'xxxx 110x xxx1 xxxx xxxx 1110 0000 0010'] },
    does: noWitness,
  },
  {
    id: 'unicorn-simd-gaps-a32',
    backend: 'unicorn',
    rule: 'VMUL (floating point) with bit 21 set, VQDMULL with U set, SHA1H with bit 6 clear, and VSDOT and VUDOT with bit 24 set are UNDEFINED. Unicorn executes them.',
    when: {
      isa: 'a32',
      words: [
        '1111 0011 0x1x xxxx xxxx 1101 xxx1 xxxx',
        '1111 0011 1xxx xxxx xxxx 1101 x0x0 xxxx',
        '1111 0011 1x11 1001 xxxx 0010 10x0 xxxx',
        '1111 1101 0x10 xxxx xxxx 1101 xxxx xxxx',
      ],
    },
    does: noWitness,
  },
  {
    id: 'unicorn-simd-gaps-t32',
    backend: 'unicorn',
    rule: 'VMUL (floating point) with bit 21 set, VQDMULL with U set, SHA1H with bit 6 clear, and VSDOT and VUDOT with bit 24 set are UNDEFINED. Unicorn executes them.',
    when: {
      isa: 't32',
      words: [
        '1111 1111 0x1x xxxx xxxx 1101 xxx1 xxxx',
        '1111 1111 1xxx xxxx xxxx 1101 x0x0 xxxx',
        '1111 1111 1x11 1001 xxxx 0010 10x0 xxxx',
        '1111 1101 0x10 xxxx xxxx 1101 xxxx xxxx',
      ],
    },
    does: noWitness,
  },
  {
    id: 'unicorn-m-structure-load-store',
    backend: 'unicorn',
    rule: 'The M profile has no Advanced SIMD, so its structure loads and stores are UNDEFINED. Unicorn executes them.',
    when: {
      cpu: ['cortex-m3', 'cortex-m4', 'cortex-m7', ...ARMV8_M],
      words: ['1111 1001 xxx0 xxxx xxxx xxxx xxxx xxxx'],
    },
    does: noWitness,
  },
];

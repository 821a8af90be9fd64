/**
 * The quirks that the core's own rules ask about. A chip's are always on, and are declared beside their rows. A switch
 * is on only for an instruction that a backend's quirk names. docs/chips.md gives the source for each chip.
 */
import type { Chip, Profile } from '../profile.ts';

const ARM7: readonly Chip[] = ['arm7tdmi'];
const ARM9: readonly Chip[] = ['arm946e-s'];
const BOTH: readonly Chip[] = [...ARM7, ...ARM9];

/** What real chips do where the architecture leaves the result open. */
// biome-ignore format: a table
const BEHAVIOURS = {
  'empty-list-pc':          [ARM7, 'An empty register list transfers the PC, and moves the base by 0x40.'],
  'empty-list-nothing':     [ARM9, 'An empty register list transfers nothing, and moves the base by 0x40.'],
  'ldm-keeps-base':         [ARM7, 'LDM does not write back a base that it loads.'],
  'ldm-keeps-last-base':    [ARM9, 'LDM writes back a base that it loads, unless that is the last of several registers.'],
  'stm-new-base':           [ARM7, 'STM with write-back stores the new base, unless that is the first register.'],
  'stm-old-base':           [ARM9, 'STM with write-back always stores the old base.'],
  'stored-pc':              [BOTH, 'A stored PC is 12 bytes ahead.'],
  'odd-ldrh-rotates':       [ARM7, 'LDRH at an odd address rotates the aligned halfword right by 8 bits.'],
  'odd-ldrsh-byte':         [ARM7, 'LDRSH at an odd address acts as LDRSB.'],
  'odd-load-aligns':        [ARM9, 'LDRH and LDRSH ignore address bit 0.'],
  'odd-strh-aligns':        [BOTH, 'STRH ignores address bit 0.'],
  'unaligned-thumb-word':   [BOTH, 'Thumb LDR and STR ignore address bits 1:0, and LDR rotates the word by them.'],
  'word-aligned-pair':      [ARM9, 'LDRD and STRD ignore address bits 1:0, and need no doubleword alignment.'],
  'load-into-base':         [ARM7, 'A load into its own base keeps the loaded value, not the one written back.'],
  'store-of-base':          [ARM7, 'A store of its own base stores the value from before the write-back.'],
  'offset-is-base':         [ARM7, 'A base that is written back may also be the offset register.'],
  'shifted-pc':             [ARM7, 'With a shift by a register, the PC reads 12 bytes ahead.'],
  'compare-restores-cpsr':  [ARM7, 'TST, TEQ, CMP and CMN with Rd = 15 copy the SPSR to the CPSR, and do not branch.'],
  'two-low-registers':      [ARM7, 'The Thumb ADD, CMP and MOV for high registers also work on two low ones.'],
  'multiply-into-operand':  [ARM7, 'A multiply reads its operands before it writes any of them.'],
  'multiply-high-wins':     [ARM7, 'A long multiply with RdHi = RdLo leaves the high word.'],
  'multiply-keeps-v':       [ARM7, 'A long multiply leaves V as it was.'],
  'multiply-carry':         [ARM7, 'A multiply that sets the flags takes C from the saved carries of its Booth multiplier.'],
  'bx-keeps-bit-1':         [ARM7, 'BX to A32 code keeps bit 1 in the PC, and fetches as if it were clear.'],
  'missing-spsr-reads-cpsr':[ARM7, 'In User and System mode, MRS from the SPSR reads the CPSR.'],
  'missing-spsr-unwritten': [ARM7, 'In User and System mode, MSR to the SPSR does nothing.'],
  'mode-bit-4':             [ARM7, 'Bit 4 of the CPSR and of each SPSR is always set.'],
  'multiply-alias':         [ARM7, 'MUL and MLA ignore bit 22.'],
  'swap-alias':             [ARM7, 'SWP and SWPB ignore bits 23, 21 and 20.'],
  'bx-alias':               [ARM7, 'Thumb BX ignores bit 7, which later means BLX.'],
} satisfies Record<string, [chips: readonly Chip[], rule: string]>;

/** Where a chip may depart from its architecture, and the sources differ on how. The result is then open. */
// biome-ignore format: a table
const UNSETTLED = {
  'untrapped-gaps':  [ARM7, 'An unallocated word among the data-processing instructions does not trap.'],
  'spsr-bit-4-open': [ARM9, 'MSR may be unable to clear bit 4 of an SPSR.'],
} satisfies Record<string, [chips: readonly Chip[], rule: string]>;

const CHIP_QUIRKS = { ...BEHAVIOURS, ...UNSETTLED };

/** A chip's quirk that fixes a result. */
export type Behaviour = keyof typeof BEHAVIOURS;
export type ChipQuirk = keyof typeof CHIP_QUIRKS;

/** The rules that lie too deep in the core for a quirk to change them from outside. */
export type Switch =
  | 'tiny-after-rounding'
  | 'unchecked-alignment'
  | 'unaligned-sp'
  | 'masked-lanes-written'
  | 'reserved-it-restored'
  | 'early-il'
  | 'faultmask-always-set'
  | 'stir-ignores-security'
  | 'failed-return-on-main-stack'
  | 'new-context-clears-flags'
  | 'ready-ranked-as-non-secure'
  | 'secure-fault-ranked-as-non-secure'
  | 'refused-fetch-in-own-state'
  | 'inver-only-from-non-secure';

export function has({ chip }: Profile, quirk: ChipQuirk): boolean {
  return chip !== undefined && CHIP_QUIRKS[quirk][0].includes(chip);
}

export function behavioursOf(profile: Profile): Behaviour[] {
  return (Object.keys(BEHAVIOURS) as Behaviour[]).filter((behaviour) => has(profile, behaviour));
}

/** The quirk as a sentence, for reports. */
export function ruleOf(quirk: ChipQuirk): string {
  return CHIP_QUIRKS[quirk][1];
}

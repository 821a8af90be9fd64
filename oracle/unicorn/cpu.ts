import type { Profile } from '../../emulator/profile.ts';
import { APSR, FPSCR, LR, PC, SP, VECTORS } from '../../emulator/state.ts';
import { type Library, REGISTER, RegisterSet, type SharedMemory, Unicorn } from './bindings.ts';
import { MODELS } from './models.ts';

export const USER_MODE = 0x10;
const SCTLR = 0;
const CPACR = 2;
/** nTWE and nTWI: WFE and WFI do not trap in User mode. */
const SCTLR_WAITS = 0x50000;
const CPACR_FLOAT = 0xf00000;
const FPEXC_EN = 1 << 30;
/** Without it, the first floating-point instruction would reset FPSCR. */
const CONTROL_FPCA = 4;
const CONTROL_SFPA = 8;

/** An engine whose saved context is what a case starts from: User or Thread mode, with floating point enabled. */
export function openCpu(library: Library, { architecture, kind, version, features }: Profile): Unicorn {
  const unicorn = new Unicorn(library, MODELS[architecture] as number, kind === 'M');
  if (kind === 'M') {
    if (features.has('fp')) unicorn.write(REGISTER.control, CONTROL_FPCA | (version >= 8 ? CONTROL_SFPA : 0));
  } else {
    if (version >= 8) for (const secure of [false, true]) unicorn.setControlBits(SCTLR, secure, SCTLR_WAITS);
    if (features.has('fp')) {
      unicorn.setControlBits(CPACR, false, CPACR_FLOAT);
      unicorn.write(REGISTER.fpexc, FPEXC_EN);
    }
    unicorn.write(REGISTER.cpsr, USER_MODE);
  }
  unicorn.saveContext();
  return unicorn;
}

/** How a profile's registers move to and from a state record, with the whole status register in the APSR word. */
export function registerSets(
  { kind, features }: Profile,
  record: SharedMemory,
): { load: RegisterSet; save: RegisterSet } {
  const series = (count: number, id: number, word: number, step: number): [number, number][] =>
    Array.from({ length: count }, (_, i) => [id + i, word + i * step]);
  const places = series(SP, REGISTER.r0, 0, 1);
  places.push([REGISTER.sp, SP], [REGISTER.lr, LR]);
  if (features.has('fp')) {
    places.push([REGISTER.fpscr, FPSCR], ...series(features.has('d32') ? 32 : 16, REGISTER.d0, VECTORS, 2));
  }
  return {
    load: new RegisterSet(record, [[kind === 'M' ? REGISTER.xpsrWithGe : REGISTER.cpsr, APSR], ...places]),
    save: new RegisterSet(record, [[kind === 'M' ? REGISTER.xpsr : REGISTER.cpsr, APSR], [REGISTER.pc, PC], ...places]),
  };
}

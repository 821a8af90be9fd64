/** What a Cortex-M reproducer cannot do under a case's own MPU. */
import { FAR } from '../../corpora/case/memory-map.ts';
import { EXECUTE, PAGE_SIZE, WRITE } from '../../emulator/memory.ts';
import type { Profile } from '../../emulator/profile.ts';
import { EXECUTION, itStateOf, LR, MEMORY_FAULT, OK, OUTCOME, PC } from '../../emulator/state.ts';
import { BASIC_FRAME, TO_PROCESS_STACK } from '../../emulator/system/m/frame.ts';
import { Mpu, requesterOf } from '../../emulator/system/m/mpu.ts';
import * as m from '../../emulator/system/m/registers.ts';
import type { Layout } from './layout.ts';
import type { Obstacle } from './platform.ts';
import { PROGRAM_SIZE } from './system-m-setup.ts';

/** Whether the code of a state may make an access, as far as its MPU has a say. */
export function mpuAllows(profile: Profile, words: Int32Array, address: number, size: number, access: number): boolean {
  const mpu = new Mpu(words, profile);
  const requester = requesterOf(words);
  return !mpu.isEnabled(requester.bank) || mpu.firstDenied(requester, address, size, access) === undefined;
}

/** `gate` is where the way in lies, if that is beside the code. */
export function mpuObstacle(
  profile: Profile,
  words: Int32Array,
  layout: Layout,
  program: number,
  gate: number | undefined,
): Obstacle | undefined {
  const mpu = new Mpu(words, profile);
  if (!m.BANKS.every((bank) => mpu.hasRoomFor(bank, program, PROGRAM_SIZE))) {
    return { obstacle: "the case's MPU leaves no region for the program" };
  }
  const wayIn = gate ?? (itStateOf(words[EXECUTION]) === 0 ? undefined : layout.start - 2);
  if (wayIn !== undefined && !mpuAllows(profile, words, wayIn, gate ? 4 : 2, EXECUTE)) {
    return { obstacle: "the case's MPU forbids the way into its code" };
  }
  const [{ words: right }] = layout.finals;
  const pc = right[PC] >>> 0;
  const isTrapped = layout.inCodePages(pc - (pc % PAGE_SIZE)) || (pc - FAR.start) >>> 0 < FAR.size;
  if (right[OUTCOME] === OK && !isTrapped && mpuAllows(profile, right, pc, 2, EXECUTE)) {
    return { obstacle: "the code branches to where the case's MPU lets it run on" };
  }
  const frame = right[right[LR] & TO_PROCESS_STACK ? m.PSP : m.MSP];
  if (profile.version < 7 && right[OUTCOME] === MEMORY_FAULT && !mpuAllows(profile, words, frame, BASIC_FRAME, WRITE)) {
    return { obstacle: 'Armv6-M does not say that a frame was refused' };
  }
  return undefined;
}

/** An MPU that finds the wrong region, gives the wrong rights, or is not asked. */

import type { Cpu } from '../../../emulator/cpu.ts';
import { EXECUTE, READ, WRITE } from '../../../emulator/memory.ts';
import { GRANULE, type Mpu, NO_REGION, regionWord, requesterOf } from '../../../emulator/system/m/mpu.ts';
import { REGION_COUNT } from '../../../emulator/system/m/registers.ts';
import { type Change, EXECUTING, family } from './change.ts';

type Method = 'spans' | 'isInDisabledSubregion' | 'regionAt' | 'rights' | 'check' | 'checkFrame';

/** For one instruction, with any exception that it enters or leaves, the MPU has another method in this one's place. */
function replacingMethod<K extends Method>(
  id: string,
  text: string,
  method: K,
  replace: (right: Mpu[K], cpu: Cpu) => Mpu[K],
): Change {
  const does: Change['does'] = ({ cpu, instruction, execute }) => {
    const right = cpu.mpu[method];
    cpu.mpu[method] = replace(right.bind(cpu.mpu) as Mpu[K], cpu);
    execute(instruction);
    cpu.mpu[method] = right;
  };
  return { id: `MPU-${id}`, text, stage: EXECUTING, does };
}

const REGIONS = Array.from({ length: REGION_COUNT }, (_, region) => region);

function overlapGoesTo(end: 'lowest' | 'highest'): Change {
  const text = `of overlapping MPU regions, the one with the ${end} number decides`;
  return replacingMethod(`${end}-region-wins`, text, 'regionAt', (_, { mpu }) => (who, address) => {
    const matches = mpu.applies(who, address) ? REGIONS.filter((region) => mpu.matches(who.bank, region, address)) : [];
    return matches.at(end === 'lowest' ? 0 : -1) ?? NO_REGION;
  });
}

function ofRegions(): Change[] {
  return [
    overlapGoesTo('lowest'),
    overlapGoesTo('highest'),
    replacingMethod(
      'subregions-ignored',
      'a disabled MPU subregion still matches',
      'isInDisabledSubregion',
      () => () => false,
    ),
    replacingMethod(
      'disabled-subregion-faults',
      'a disabled MPU subregion refuses an access, where a lower region or the background should decide',
      'rights',
      (right, { mpu }) =>
        (who, address) => {
          const highest = REGIONS.findLast((region) => mpu.spans(who.bank, region, address));
          const isHole = highest !== undefined && mpu.isInDisabledSubregion(who.bank, highest, address);
          return isHole && mpu.applies(who, address) ? 0 : right(who, address);
        },
    ),
    replacingMethod(
      'limit-exclusive',
      'an MPU region ends before the 32 bytes that its limit names',
      'spans',
      (right, { r, profile }) =>
        (bank, region, address) =>
          right(bank, region, address) &&
          (profile.version < 8 || ((address ^ r[regionWord(bank, region) + 1]) & -GRANULE) !== 0),
    ),
  ];
}

function ofRights(): Change[] {
  const granted = (id: string, text: string, access: number): Change =>
    replacingMethod(id, text, 'rights', (right) => (who, address) => {
      const rights = right(who, address);
      return rights & READ ? rights | access : rights;
    });
  return [
    granted('execute-never-ignored', 'the MPU lets code run wherever it can be read', EXECUTE),
    granted('read-only-ignored', 'the MPU lets a store pass wherever a load would', WRITE),
    replacingMethod(
      'background-for-all',
      "unprivileged code has the MPU's background region too",
      'rights',
      (right, { mpu }) =>
        (who, address) =>
          right(mpu.regionAt(who, address) === NO_REGION ? { ...who, privileged: true } : who, address),
    ),
    replacingMethod(
      'always-privileged',
      'the MPU takes every access for a privileged one',
      'rights',
      (right) => (who, address) => right({ ...who, privileged: true }, address),
    ),
  ];
}

function ofChecks(): Change[] {
  return [
    replacingMethod(
      'unprivileged-access-ignored',
      'the MPU takes an unprivileged load or store for an ordinary one',
      'check',
      (right, { r }) =>
        (who, ...access) =>
          right(requesterOf(r, who.bank), ...access),
    ),
    replacingMethod(
      'fetch-unchecked',
      'the MPU does not check fetches',
      'check',
      (right) => (who, address, size, access) => (access === EXECUTE ? undefined : right(who, address, size, access)),
    ),
    replacingMethod('frame-unchecked', 'the MPU does not check exception frames', 'checkFrame', () => () => undefined),
    replacingMethod(
      'frame-privileged',
      'the MPU checks exception frames as privileged',
      'checkFrame',
      (right) =>
        (who, ...access) =>
          right({ ...who, privileged: true }, ...access),
    ),
  ];
}

export const ofMpu = family((): Change[] => [...ofRegions(), ...ofRights(), ...ofChecks()]);

/** An MPU that finds the wrong region, gives the wrong rights, or is not asked. */

import { range } from '../../../corpora/range.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { EXECUTE, READ, WRITE } from '../../../emulator/memory.ts';
import {
  GRANULE,
  type Mpu,
  NO_REGION,
  PXN,
  RASR,
  RBAR,
  REGION_ENABLE,
  regionWord,
  requesterOf,
} from '../../../emulator/system/m/mpu.ts';
import { BANKS, REGION_COUNT } from '../../../emulator/system/m/registers.ts';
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

const REGIONS = range(0, REGION_COUNT);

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

/** Where a region has `from` in some bits of one of its two registers, the MPU takes them for `to`. */
function misread(id: string, text: string, register: number, bits: number, from: number, to: number): Change {
  const words = BANKS.flatMap((bank) => REGIONS.map((region) => regionWord(bank, region) + register));
  const does: Change['does'] = ({ cpu: { r }, instruction, execute }) => {
    const wrong = words.filter((word) => r[word] !== 0 && (r[word] & bits) === from);
    for (const word of wrong) r[word] ^= from ^ to;
    execute(instruction);
    for (const word of wrong) r[word] ^= from ^ to;
  };
  return { id: `MPU-${id}`, text, stage: EXECUTING, does };
}

function ofFields(version: number): Change[] {
  const [register, shift, width] = version < 8 ? [1, RASR.AP, 3] : [0, RBAR.AP, 2];
  const values = range(0, 1 << width);
  const mistaken = (from: number, to: number): Change =>
    misread(
      `AP-${from}-as-${to}`,
      `an MPU region's AP of ${from} is taken as ${to}`,
      register,
      values[values.length - 1] << shift,
      from << shift,
      to << shift,
    );
  return [
    ...values.flatMap((from) => values.filter((to) => to !== from).map((to) => mistaken(from, to))),
    misread(
      'disabled-region-matches',
      'an MPU region that is not enabled still matches',
      1,
      REGION_ENABLE,
      0,
      REGION_ENABLE,
    ),
    ...(version < 8 ? [] : [misread('PXN-ignored', "an MPU region's PXN is taken as clear", 1, PXN, PXN, 0)]),
  ];
}

export const ofMpu = family((version: number): Change[] => [
  ...ofRegions(),
  ...ofRights(),
  ...ofChecks(),
  ...ofFields(version),
]);

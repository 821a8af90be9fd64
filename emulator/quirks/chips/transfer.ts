/** How the chips load and store one register, or two. */

import { rotateRight } from '../../bits.ts';
import { type Access, legacyWord, load, loadPair, type Size, store, storePair, write } from '../../integer/access.ts';
import type { Profile } from '../../profile.ts';
import { PC } from '../../state.ts';
import type { Context } from '../../table/encoding.ts';
import type { Behaviour } from '../registry.ts';
import { has } from '../registry.ts';

/** Rests on the behaviour at any address that is not a multiple of `alignment`. */
function offAlignment(alignment: number, behaviour: Behaviour, access: Access): Access {
  return (cpu, address) => {
    if ((address & (alignment - 1)) !== 0) cpu.latitude.restsOn(behaviour);
    return access(cpu, address);
  };
}

function evenly(access: Access): Access {
  return (cpu, address) => access(cpu, address & ~1);
}

function loadHalfword(signed: boolean, t: number, profile: Profile): Access {
  const aligned = evenly(load(2, signed, t, 1));
  if (has(profile, 'odd-load-aligns')) return offAlignment(2, 'odd-load-aligns', aligned);
  return offAlignment(2, signed ? 'odd-ldrsh-byte' : 'odd-ldrh-rotates', (cpu, address) => {
    if (!aligned(cpu, address)) return false;
    if (address & 1) cpu.r[t] = signed ? cpu.r[t] >> 8 : rotateRight(cpu.r[t], 8);
    return true;
  });
}

function storePc(size: Size): Access {
  return (cpu, address) => {
    if (!cpu.canStore(address, size, 1)) return false;
    write(cpu, address, size, cpu.r[PC] + 4);
    return true;
  };
}

/** The access of any load or store but a load of the PC. */
export function accessOnChip(
  isLoad: boolean,
  size: Size | 8,
  signed: boolean,
  t: number,
  n: number,
  c: Context,
): Access {
  if (size === 8) {
    return offAlignment(8, 'word-aligned-pair', legacyWord(isLoad ? loadPair(t, t + 1, n, 4) : storePair(t, t + 1, 4)));
  }
  if (isLoad && size === 2) return loadHalfword(signed, t, c.profile);
  const access = isLoad ? load(size, signed, t, 1) : t === PC ? storePc(size) : store(size, t, 1);
  if (size === 1) return access;
  if (size === 2) return offAlignment(2, 'odd-strh-aligns', evenly(access));
  const word = legacyWord(access, isLoad ? t : undefined);
  return c.isa === 'a32' ? word : offAlignment(4, 'unaligned-thumb-word', word);
}

/** An A32 literal's address is not aligned first, which shows once BX has left bit 1 in the PC. */
export function fromUnalignedPc(access: Access): Access {
  return (cpu, address) => access(cpu, (address + (cpu.pc & 2)) | 0);
}

/** The files that `--from` names. */
import { type Area, type ProgramImage, placeText } from '../../generate/program/image.ts';

export class Program {
  readonly areas: readonly Area[];
  readonly images: readonly ProgramImage[];
  /** That of the byte last found. */
  area: Area | undefined;

  constructor(images: readonly ProgramImage[]) {
    this.images = images;
    this.areas = images.flatMap(({ areas }) => areas);
  }

  /** It is -1 where no file has one. */
  byteAt(address: number): number {
    const { areas } = this;
    for (let i = 0; i < areas.length; i++) {
      const offset = (address - areas[i].address) >>> 0;
      if (offset >= areas[i].bytes.length) continue;
      this.area = areas[i];
      return areas[i].bytes[offset];
    }
    return -1;
  }

  /** Such as "main+0x1c". */
  symbolAt(address: number): string | undefined {
    const owner =
      this.byteAt(address) < 0 ? undefined : this.images.find(({ areas }) => areas.some((a) => a === this.area));
    return (
      owner &&
      (placeText(owner, address >>> 0)
        .split(' ')
        .slice(1)
        .join(' ') ||
        undefined)
    );
  }
}

/** The little-endian value of some bytes, or nothing if `byteAt` gives -1 for any. */
export function valueAt(byteAt: (address: number) => number, address: number, size: number = 4): number | undefined {
  let value = 0;
  for (let i = 0; i < size; i++) {
    const byte = byteAt((address + i) | 0);
    if (byte < 0) return undefined;
    value |= byte << (8 * i);
  }
  return value;
}

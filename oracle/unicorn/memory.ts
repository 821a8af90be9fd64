import { LINE_WORDS } from '../../corpora/case/memory-map.ts';
import { MAX_INSTRUCTIONS } from '../../corpora/case/stream.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { copyLine } from '../core/case-memory.ts';
import { LINE_STRIDE, type States } from '../states.ts';
import { ACCESS, HOOK, hookFunction, SharedMemory, type Unicorn } from './bindings.ts';

const PAGE_WORDS = PAGE_SIZE / 4;
const WIDEST_LOAD = 8;
const MAX_CODE_BYTES = Math.ceil((MAX_INSTRUCTIONS * 4) / PAGE_SIZE + 1) * PAGE_SIZE;

/** Where a stream lies. All unsigned. */
export interface Placement {
  readonly start: number;
  readonly size: number;
  readonly pages: number;
  readonly pagesSize: number;
  readonly writable: boolean;
}

const NOWHERE: Placement = { start: 0, size: 0, pages: 0, pagesSize: 0, writable: false };

/**
 * A case's memory as Unicorn sees it. Around the stream the code pages hold traps, which end a run that leaves it;
 * for the length of each load from them they hold what the case gives instead.
 */
export class GuestMemory {
  placement: Placement = NOWHERE;
  private unicorn: Unicorn;
  private readonly dataPage: number;
  private readonly data = new SharedMemory(PAGE_SIZE);
  private readonly code = new SharedMemory(MAX_CODE_BYTES);
  private readonly asCode = new DataView(new ArrayBuffer(MAX_CODE_BYTES));
  private readonly asData = new Int32Array(MAX_CODE_BYTES / 4);
  private listsCodePages = false;
  private showsData = false;
  /** The other pages that the case lists, by address, and buffers for them. */
  private readonly others = new Map<number, SharedMemory>();
  private readonly spare: SharedMemory[] = [];
  private hooks: bigint[] = [];
  private readonly showData = hookFunction(() => this.show(true));
  private readonly showCode = hookFunction(() => this.show(false));

  constructor(unicorn: Unicorn, dataPage: number) {
    this.dataPage = dataPage;
    this.unicorn = unicorn;
    this.moveTo(unicorn);
  }

  /** Starts afresh in a new engine. */
  moveTo(unicorn: Unicorn): void {
    this.unicorn = unicorn;
    this.placement = NOWHERE;
    this.hooks = [];
    unicorn.map(this.dataPage, PAGE_SIZE, ACCESS.readWrite, this.data);
  }

  setStream(placement: Placement, bytes: Uint8Array, filler: number): void {
    const { start, size, pages, pagesSize } = placement;
    const moved = pages !== this.placement.pages || pagesSize !== this.placement.pagesSize;
    if (moved || placement.writable !== this.placement.writable) this.mapCode(placement);
    this.placement = placement;
    const words = new Int32Array(this.asCode.buffer, 0, pagesSize / 4).fill(filler);
    new Uint8Array(words.buffer).set(bytes, start - pages);
    // The filler's upper half is a trap that an unfinished IT block could skip.
    if ((start + size) % 4 !== 0) this.asCode.setUint16(start + size - pages, filler, true);
    this.restoreCode();
  }

  /** The halfword that would be fetched at an address, or 0 outside the code pages. */
  halfword(address: number): number {
    const offset = address - this.placement.pages;
    if (offset < 0 || offset >= this.placement.pagesSize) return 0;
    return (this.code.words[offset >> 2] >>> ((offset & 2) * 8)) & 0xffff;
  }

  /** Takes the lines from `at` up to `end`. */
  load(words: Int32Array, at: number, end: number): void {
    const data = this.data.words;
    for (let line = at; line < end; line += LINE_STRIDE) {
      const address = words[line];
      if ((address - this.dataPage) >>> 0 >= PAGE_SIZE)
        this.loadElsewhere(address >>> 0, words.subarray(line + 1, line + LINE_STRIDE));
      else for (let k = 0; k < LINE_WORDS; k++) data[((address - this.dataPage) >> 2) + k] = words[line + 1 + k];
    }
  }

  /** Adds the lines that are not all zero to the last record. It looks at whole pages, so a stray store shows. */
  save(states: States): void {
    if (this.others.size === 0 && !this.listsCodePages) {
      savePages(states, this.dataPage, this.data.words, PAGE_WORDS);
      return;
    }
    const regions: [number, Int32Array][] = [
      [this.dataPage, this.data.words],
      [this.placement.pages, this.asData.subarray(0, this.placement.pagesSize / 4)],
    ];
    for (const [address, page] of this.others) regions.push([address, page.words]);
    for (const [address, words] of regions.sort(([a], [b]) => a - b)) savePages(states, address, words, words.length);
  }

  clear(): void {
    this.data.words.fill(0);
    // A load that faults never gets to its second hook.
    if (this.showsData) this.show(false);
    if (this.placement.writable) this.restoreCode();
    if (this.listsCodePages) this.asData.fill(0);
    this.listsCodePages = false;
    if (this.others.size === 0) return;
    for (const [address, page] of this.others) {
      this.unicorn.unmap(address, PAGE_SIZE);
      page.words.fill(0);
      this.spare.push(page);
    }
    this.others.clear();
  }

  private loadElsewhere(address: number, line: Int32Array): void {
    const { pages, pagesSize } = this.placement;
    if (address >= pages && address < pages + pagesSize) {
      this.asData.set(line, (address - pages) / 4);
      this.listsCodePages = true;
      return;
    }
    const base = address - (address % PAGE_SIZE);
    let page = this.others.get(base);
    if (!page) {
      page = this.spare.pop() ?? new SharedMemory(PAGE_SIZE);
      this.others.set(base, page);
      this.unicorn.map(base, PAGE_SIZE, ACCESS.readWrite, page);
    }
    page.words.set(line, (address - base) / 4);
  }

  private restoreCode(): void {
    const { pages, pagesSize } = this.placement;
    this.code.words.set(new Int32Array(this.asCode.buffer, 0, pagesSize / 4));
    this.unicorn.forgetTranslations(pages, pagesSize);
  }

  private mapCode({ pages, pagesSize: size, writable }: Placement): void {
    const { unicorn, placement: old } = this;
    if (old.pagesSize > 0) {
      unicorn.forgetTranslations(old.pages, old.pagesSize);
      unicorn.unmap(old.pages, old.pagesSize);
    }
    for (const hook of this.hooks) unicorn.removeHook(hook);
    unicorn.map(pages, size, writable ? ACCESS.readWrite | ACCESS.readExecute : ACCESS.readExecute, this.code);
    // A hook goes by a load's first byte, which may lie in the page below.
    const from = Math.max(0, pages - (WIDEST_LOAD - 1));
    this.hooks = [
      unicorn.addHook(HOOK.beforeRead, this.showData, from, pages + size - 1),
      unicorn.addHook(HOOK.afterRead, this.showCode, from, pages + size - 1),
    ];
  }

  private show(data: boolean): void {
    const { start, size, pages, pagesSize } = this.placement;
    this.showsData = data;
    // The stream's own bytes stay, as it may have changed them.
    const shown = new Uint8Array(data ? this.asData.buffer : this.asCode.buffer, 0, pagesSize);
    const bytes = new Uint8Array(this.code.words.buffer);
    bytes.set(shown.subarray(0, start - pages));
    bytes.set(shown.subarray(start - pages + size), start - pages + size);
  }
}

function savePages(states: States, address: number, words: Int32Array, count: number): void {
  for (let i = 0; i < count; i += LINE_WORDS) {
    const low = words[i] | words[i + 1] | words[i + 2] | words[i + 3];
    if (low | words[i + 4] | words[i + 5] | words[i + 6] | words[i + 7]) copyLine(states, address + i * 4, words, i);
  }
}

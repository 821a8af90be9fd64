/** The part of libunicorn 2's C interface that armdiff uses. Pointers are bigints. */
import koffi from 'koffi';

export type Pointer = bigint;

const ARCH_ARM = 1;
const MODE_THUMB = 1 << 4;
/** uc_ctl's requests: a write, its number of arguments, and its type. */
const SET_CPU_MODEL = (1 << 30) | (1 << 26) | 7;
const REMOVE_CACHE = (1 << 30) | (2 << 26) | 9;
/** As the address to run until: being odd, it is never reached. */
const NEVER = 0xffffffff;

export const ERROR = { none: 0, invalidInstruction: 10 } as const;
export const ACCESS = { readWrite: 3, readExecute: 5 } as const;
export const HOOK = { exception: 1, badAccess: 0x1b0, beforeRead: 1 << 10, afterRead: 1 << 13 } as const;
export const REGISTER = {
  cpsr: 3,
  fpexc: 4,
  fpscr: 6,
  lr: 10,
  pc: 11,
  sp: 12,
  d0: 14,
  r0: 66,
  control: 117,
  xpsr: 120,
  xpsrWithGe: 138,
  coprocessor: 139,
} as const;

/** The hooks' C types differ only in later arguments, which ours do not take, and in ignoring the result. */
const HOOK_FUNCTION = koffi.pointer(koffi.proto('bool', ['uintptr_t', 'uint32_t']));

/** The second argument of a hook: for an exception, its number. */
export type Hook = (detail: number) => void;

export interface Library {
  readonly version: string;
  strerror(error: number): string;
  open(arch: number, mode: number, handle: BigUint64Array): number;
  close(uc: Pointer): number;
  ctl(uc: Pointer, request: number, ...typesAndValues: (string | number)[]): number;
  memMapPtr(uc: Pointer, address: number, size: number, access: number, memory: Pointer): number;
  memUnmap(uc: Pointer, address: number, size: number): number;
  regWrite(uc: Pointer, id: number, value: Int32Array): number;
  regRead(uc: Pointer, id: number, value: Int32Array): number;
  regWriteBatch(uc: Pointer, ids: Pointer, values: Pointer, count: number): number;
  regReadBatch(uc: Pointer, ids: Pointer, values: Pointer, count: number): number;
  hookAdd(
    uc: Pointer,
    handle: BigUint64Array,
    type: number,
    hook: Pointer,
    data: null,
    from: number,
    to: number,
  ): number;
  hookDel(uc: Pointer, handle: bigint): number;
  contextAlloc(uc: Pointer, handle: BigUint64Array): number;
  contextFree(context: Pointer): number;
  contextSave(uc: Pointer, context: Pointer): number;
  contextRestore(uc: Pointer, context: Pointer): number;
  emuStart(uc: Pointer, begin: number, until: number, microseconds: number, count: number): number;
  emuStop(uc: Pointer): number;
}

export function loadLibrary(path: string): Library {
  const library = koffi.load(path);
  const packed: number = library.func('uint32_t uc_version(void *, void *)')(null, null);
  if (packed >>> 24 < 2) throw new Error('it is older than Unicorn 2');
  return {
    version: [24, 16, 8].map((shift) => (packed >>> shift) & 0xff).join('.'),
    strerror: library.func('const char *uc_strerror(int)'),
    open: library.func('int uc_open(int, int, void *)'),
    close: library.func('int uc_close(void *)'),
    ctl: library.func('int uc_ctl(void *, int, ...)'),
    memMapPtr: library.func('int uc_mem_map_ptr(void *, uint64_t, size_t, uint32_t, void *)'),
    memUnmap: library.func('int uc_mem_unmap(void *, uint64_t, size_t)'),
    regWrite: library.func('int uc_reg_write(void *, int, void *)'),
    regRead: library.func('int uc_reg_read(void *, int, void *)'),
    regWriteBatch: library.func('int uc_reg_write_batch(void *, void *, void *, int)'),
    regReadBatch: library.func('int uc_reg_read_batch(void *, void *, void *, int)'),
    hookAdd: library.func('int uc_hook_add(void *, void *, int, void *, void *, uint64_t, uint64_t, ...)'),
    hookDel: library.func('int uc_hook_del(void *, size_t)'),
    contextAlloc: library.func('int uc_context_alloc(void *, void *)'),
    contextFree: library.func('int uc_context_free(void *)'),
    contextSave: library.func('int uc_context_save(void *, void *)'),
    contextRestore: library.func('int uc_context_restore(void *, void *)'),
    emuStart: library.func('int uc_emu_start(void *, uint64_t, uint64_t, uint64_t, size_t)'),
    emuStop: library.func('int uc_emu_stop(void *)'),
  };
}

/** Zeroed memory that both sides can use in place, and that never moves. */
export class SharedMemory {
  readonly pointer: Pointer;
  readonly words: Int32Array;

  constructor(size: number) {
    this.pointer = koffi.alloc('uint8_t', size);
    this.words = new Int32Array(koffi.view(this.pointer, size)).fill(0);
  }
}

/** Registers that move in one call, each to or from its own word of a shared record. */
export class RegisterSet {
  readonly ids: Pointer;
  readonly values: Pointer;
  readonly count: number;

  constructor(record: SharedMemory, places: readonly (readonly [id: number, word: number])[]) {
    this.count = places.length;
    this.ids = koffi.alloc('int', this.count);
    this.values = koffi.alloc('void *', this.count);
    const ids = places.map(([id]) => id);
    const values = places.map(([, word]) => record.pointer + BigInt(word * 4));
    koffi.encode(this.ids, 'int', ids, this.count);
    koffi.encode(this.values, 'void *', values, this.count);
  }
}

/** A JavaScript function as a C function that lasts as long as the process. It declines to handle a bad access. */
export function hookFunction(hook: Hook): Pointer {
  return koffi.register((_uc: unknown, detail: number) => {
    hook(detail);
    return false;
  }, HOOK_FUNCTION);
}

/** One Unicorn engine. A call that fails throws, except `start`, whose error says how the run ended. */
export class Unicorn {
  private readonly library: Library;
  private readonly uc: Pointer;
  private readonly context: Pointer;

  constructor(library: Library, model: number, thumb: boolean) {
    this.library = library;
    this.uc = this.create((handle) => library.open(ARCH_ARM, thumb ? MODE_THUMB : 0, handle));
    this.check(library.ctl(this.uc, SET_CPU_MODEL, 'int', model));
    this.context = this.create((handle) => library.contextAlloc(this.uc, handle));
  }

  map(address: number, size: number, access: number, memory: SharedMemory): void {
    this.check(this.library.memMapPtr(this.uc, address, size, access, memory.pointer));
  }

  unmap(address: number, size: number): void {
    this.check(this.library.memUnmap(this.uc, address, size));
  }

  forgetTranslations(address: number, size: number): void {
    this.check(this.library.ctl(this.uc, REMOVE_CACHE, 'uint64_t', address, 'uint64_t', address + size));
  }

  /** By default for every address. */
  addHook(type: number, hook: Pointer, first: number = 1, last: number = 0): bigint {
    return this.create((handle) => this.library.hookAdd(this.uc, handle, type, hook, null, first, last));
  }

  removeHook(handle: bigint): void {
    this.check(this.library.hookDel(this.uc, handle));
  }

  write(id: number, value: number): void {
    this.check(this.library.regWrite(this.uc, id, Int32Array.of(value)));
  }

  /** Sets bits in the CP15 register c1, c0, `opc2`, in the Secure or the Non-secure bank. */
  setControlBits(opc2: number, secure: boolean, bits: number): void {
    const register = Int32Array.of(15, 0, Number(secure), 1, 0, 0, opc2, 0, 0, 0);
    this.check(this.library.regRead(this.uc, REGISTER.coprocessor, register));
    register[8] |= bits;
    this.check(this.library.regWrite(this.uc, REGISTER.coprocessor, register));
  }

  writeAll({ ids, values, count }: RegisterSet): void {
    this.check(this.library.regWriteBatch(this.uc, ids, values, count));
  }

  readAll({ ids, values, count }: RegisterSet): void {
    this.check(this.library.regReadBatch(this.uc, ids, values, count));
  }

  saveContext(): void {
    this.check(this.library.contextSave(this.uc, this.context));
  }

  restoreContext(): void {
    this.check(this.library.contextRestore(this.uc, this.context));
  }

  /** Runs at most `count` instructions from `address`, whose bit 0 selects T32. */
  start(address: number, count: number): number {
    return this.library.emuStart(this.uc, address, NEVER, 0, count);
  }

  stop(): void {
    this.library.emuStop(this.uc);
  }

  close(): void {
    this.library.contextFree(this.context);
    this.library.close(this.uc);
  }

  private create(call: (handle: BigUint64Array) => number): bigint {
    const handle = new BigUint64Array(1);
    this.check(call(handle));
    return handle[0];
  }

  private check(error: number): void {
    if (error !== ERROR.none) throw new Error(this.library.strerror(error));
  }
}

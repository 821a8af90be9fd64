/** Which memory is Secure in a privileged case. Without privileged state all of it is, as after a reset. */

/** SAU region 0, Secure and Non-secure callable: the usual page of code. */
export const CALLABLE = { start: 0x20000000, size: 0x1000 } as const;
/** SAU region 1, Non-secure: a page for code, and the data page. */
export const NON_SECURE = { start: 0x2001f000, size: 0x2000 } as const;

export function isCallable(address: number): boolean {
  return (address - CALLABLE.start) >>> 0 < CALLABLE.size;
}

export function isNonSecure(address: number, size: number = 1): boolean {
  return (address - NON_SECURE.start) >>> 0 <= NON_SECURE.size - size;
}

import { spawnSync } from 'node:child_process';
import { closeSync, constants, fstatSync, openSync, rmSync, statSync } from 'node:fs';

const WINDOWS = process.platform === 'win32';
/** libuv's flags for a file on Windows that is not shared, and that goes when it is closed. */
const [UV_FS_O_EXLOCK, UV_FS_O_TEMPORARY] = [0x10000000, 0x40];
/** With this flag, macOS and the BSDs take the lock of flock(2) as they open a file. */
const O_EXLOCK = /darwin|bsd/.test(process.platform) ? 0x20 : undefined;

/**
 * Node has no flock(2), so the program of that name takes the lock on our descriptor, where it stays when the program
 * has ended. Without the program, or on a file system that has no locks, the file counts as free.
 */
function isFree(descriptor: number): boolean {
  const env = { PATH: [process.env.PATH, '/usr/bin:/bin'].filter(Boolean).join(':') };
  const { status, stderr } = spawnSync('flock', ['-n', '3'], { env, stdio: ['ignore', 'ignore', 'pipe', descriptor] });
  return status !== 1 || stderr.length > 0;
}

function openLocked(path: string, temporary: boolean): number | undefined {
  const onWindows = UV_FS_O_EXLOCK | (temporary ? UV_FS_O_TEMPORARY : 0);
  const locking = WINDOWS ? onWindows : O_EXLOCK === undefined ? 0 : O_EXLOCK | constants.O_NONBLOCK;
  const flags = constants.O_WRONLY | constants.O_CREAT;
  try {
    const descriptor = openSync(path, flags | locking);
    if (locking !== 0 || isFree(descriptor)) return descriptor;
    closeSync(descriptor);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOTSUP') return openSync(path, flags);
    if (code !== 'EBUSY' && code !== 'EAGAIN') throw error;
  }
  return undefined;
}

/**
 * Locks a file and returns what unlocks it, or nothing where another holds it. The lock is the kernel's, so it ends
 * with the process however that does, and it holds between containers. A `temporary` file is removed on unlocking.
 */
export function tryLock(path: string, { temporary = false } = {}): (() => void) | undefined {
  const descriptor = openLocked(path, temporary);
  if (descriptor === undefined) return undefined;
  if (!temporary || WINDOWS) return () => closeSync(descriptor);
  // Its last holder may have removed the file after we opened it.
  if (statSync(path, { throwIfNoEntry: false })?.ino !== fstatSync(descriptor).ino) {
    closeSync(descriptor);
    return undefined;
  }
  return () => {
    rmSync(path, { force: true });
    closeSync(descriptor);
  };
}

/** Becomes the command in its arguments, under the filter of filter.ts. It dies with its parent. */
import { createRequire } from 'node:module';
import { seccompFilter } from './filter.ts';

function loadKoffi(): typeof import('koffi') {
  try {
    return createRequire(import.meta.url)('koffi');
  } catch {
    console.error('the optional package koffi does not load');
    process.exit(126);
  }
}

const koffi = loadKoffi();
const libc = koffi.load(null);
const prctl = libc.func('int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)');
const setFilter = libc.func('int prctl(int, unsigned long, void *, unsigned long, unsigned long)');
const fcntl = libc.func('int fcntl(int, int, int)');
const execv = libc.func('int execv(const char *, const char **)');

const [PR_SET_PDEATHSIG, PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS] = [1, 22, 38];
const [F_SETFD, SIGKILL, SECCOMP_MODE_FILTER] = [2, 9, 2];

const command = process.argv.slice(2);
const filter = seccompFilter(process.pid);
const program = BigUint64Array.of(BigInt(filter.length / 8), koffi.address(filter));
// Node marks its standard streams close-on-exec.
for (const descriptor of [0, 1, 2]) fcntl(descriptor, F_SETFD, 0);
prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0);
if (
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) === 0 &&
  setFilter(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, program, 0, 0) === 0
) {
  execv(command[0], [...command, null]);
}
console.error(`could not run ${command[0]} under seccomp (errno ${koffi.errno()})`);
process.exit(126);

import config from './ava.config.js';

/** The tests that need nothing but Node: no QEMU, other outside tool, POSIX shell or /proc. */
const FILES = [
  'corpora/**/*.test.ts',
  'emulator/**/*.test.ts',
  'reports/{junit,summary,text,markdown/markdown}.test.ts',
  'oracle/core/**/*.test.ts',
  'oracle/gdb/remote.test.ts',
  'oracle/protocol/line/*.test.ts',
  'harness/campaign/{schedule,job/tally,sweep/walk}.test.ts',
  'harness/cli/{any-system,main,release}.test.ts',
  'harness/corpus/accept.test.ts',
  'harness/diagnose/{causes,stored-cases}.test.ts',
  'harness/generate/{addresses,arbitraries,coverage/coverage}.test.ts',
];

export default { ...config, files: FILES, concurrency: 2 };

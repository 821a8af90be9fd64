import { join } from 'node:path';
import ava from 'ava';
import { readImage } from '../generate/program/image.ts';
import { Random } from '../generate/random.ts';
import { folderWith } from '../testing/cli.ts';
import { bareProgram, canCompile } from './testing/programs.ts';
import { FAULTS, firstWrong, runTraced, writeCompact } from './testing/traced.ts';
import { traceLog } from './trace.ts';

const test = canCompile ? ava.serial : ava.serial.skip;
const CPU = 'armv7-a';
const STEPS = 3500;
/** How far a log goes on after its first wrong register. */
const AFTER = 400;

/** Each kind in turn, in an encoding that it changes, from a random one of its runs on. */
function* plantedIn(elf, thumb, count) {
  const random = new Random(1);
  const good = runTraced(elf, CPU, thumb, STEPS);
  const kinds = Object.keys(FAULTS);
  for (let made = 0; made < count; ) {
    const kind = kinds[made % kinds.length];
    const { after, read } = FAULTS[kind];
    const fitting = good.filter(({ accesses }) => after || accesses.some(([how]) => how === (read ? 'read' : 'write')));
    const encoding = random.pick([...new Set(fitting.map((record) => record.encoding))]);
    const fault = { kind, encoding, first: random.below(good.filter((each) => each.encoding === encoding).length) };
    const records = runTraced(elf, CPU, thumb, STEPS, fault);
    const wrong = firstWrong(good, records);
    if (wrong.step === 0) continue;
    made++;
    yield { ...wrong, fault, records };
  }
}

for (const thumb of [false, true]) {
  test(`each of 50 faults in ${thumb ? 'T32' : 'A32'} is blamed on its step`, async (t) => {
    const elf = bareProgram('bare.c', `${thumb ? '-mthumb' : '-marm'} -mfpu=neon`);
    const file = join(folderWith(t), 'log');
    const images = [readImage(elf)];
    const firstFinding = async (records, hasAccesses) =>
      (await traceLog({ file: writeCompact(file, CPU, records, hasAccesses), images })).findings[0];
    const unnamed = [];
    for (const { step, inRegisters, fault, records } of plantedIn(elf, thumb, 50)) {
      t.is((await firstFinding(records.slice(0, step + 100), true))?.step, step, JSON.stringify(fault));
      if (inRegisters === 0) continue;
      // Without accesses a store shows only if it is read back, and then the load may be at fault as well.
      const found = await firstFinding(records.slice(0, inRegisters + AFTER), false);
      if (![found, found?.or].some((place) => place && records[place.step - 1].isFaulty)) unnamed.push(fault);
    }
    t.deepEqual(unnamed, []);
  });
}

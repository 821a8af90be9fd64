import { readFileSync } from 'node:fs';
import test from 'ava';
import { ENCODINGS } from '../emulator/table/table.ts';
import { CLASSIFICATION_FILE, changesBetween, classification, HOW_TO_RECORD } from './classification.ts';

test('the core leaves open what it was recorded to', (t) => {
  const changes = changesBetween(readFileSync(CLASSIFICATION_FILE, 'utf8'), classification());
  t.deepEqual(changes, [], `If the architecture bears out each change, record them with: ${HOW_TO_RECORD}`);
});

test('a small change to what is UNPREDICTABLE or UNKNOWN shows, under its encoding', (t) => {
  const [umull, other] = ['UMULL_T1', 'CLZ_A1'].map((name) => ENCODINGS.find((one) => one.name === name));
  const { unpredictable, decode } = umull.rules;
  const recorded = classification([umull, other]);
  const changesWith = (rules) =>
    changesBetween(recorded, classification([{ ...umull, rules: { ...umull.rules, ...rules } }, other]));
  const andThen = (more) => (f, c) => (cpu) => {
    decode(f, c)(cpu);
    more(cpu);
  };
  t.deepEqual(changesWith({}), []);
  for (const rules of [
    { unpredictable: (f, c) => unpredictable(f, c) && f.RdLo !== f.RdHi },
    { unpredictable: (f, c) => unpredictable(f, c) || f.Rn === f.RdHi },
    { unpredictable: (f, c) => unpredictable(f, c) || (f.Rm === 14 && c.lastInITBlock) },
    { decode: andThen((cpu) => cpu.latitude.unknown(0, 1)) },
    { decode: andThen((cpu) => cpu.r[7] < 0 && cpu.latitude.implementationDefined()) },
  ])
    t.regex(changesWith(rules).join('\n'), /^UMULL_T1 has changed on armv8-a, .*$/);
  t.regex(changesBetween(classification([umull]), recorded)[0], /^encodings new on armv8-a: 1$/);
});

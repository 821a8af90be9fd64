import { join } from 'node:path';
import test from 'ava';
import { formatCase } from '../../corpora/case/format.ts';
import { folderWith } from '../testing/cli.ts';
import { namedLog, recordsOf } from '../trace/testing/logs.ts';
import { casesFrom } from './source.ts';

const ZEROS = '00000000 '.repeat(12);
/** Of `ldrh r2, [r1]`, and of the instruction after it. */
const LINE = `0000002A 03000010 00000000 ${ZEROS}08000106 cpsr: 2000003F |     880A: ldrh r2, [r1]`;
const NEXT = `0000002A 03000010 0000BEEF ${ZEROS}08000108 cpsr: 2000003F |     4770: bx lr`;

async function read(source) {
  const notes = [];
  const [parsed] = await casesFrom({ files: [], settings: [], ...source }, undefined, (note) => notes.push(note));
  return { ...formatCase(parsed), notes: notes.join('\n') };
}

test("a line of mGBA's trace is a case, wherever it is given", async (t) => {
  const file = join(folderWith(t, { step: LINE }), 'step');
  for (const source of [
    { settings: [LINE] },
    { hex: LINE.split(' ') },
    { asm: LINE },
    { files: [LINE] },
    { files: [file] },
  ]) {
    const given = await read(source);
    t.like(given, { cpu: 'arm7tdmi', isa: 't32', code: ['880a'] });
    t.like(given.initial, { r0: '0x0000002a', r1: '0x20020010', apsr: '0x20000000' });
    t.regex(given.notes, /Moved r1 from 0x03000010 to 0x20020010/);
  }
});

test('the next record gives what a step loads, and settings go over it', async (t) => {
  const { initial } = await read({ settings: [`${LINE}\n${NEXT}`, 'r0=1'] });
  t.is(initial.r0, '0x00000001');
  t.regex(JSON.stringify(initial.memory), /"0x20020000":"(00){16}efbe/);
});

test('beside other code, a step gives only its registers', async (t) => {
  t.like(await read({ settings: [LINE], hex: ['3001'] }), { code: ['3001'], initial: { r1: '0x03000010' } });
});

test('a step of names and values needs its instruction', async (t) => {
  const [first, last] = recordsOf({ r0: 7 }, [[0xe2800001, {}]]);
  t.like(await read({ settings: [namedLog([first])] }), { code: ['e2800001'], initial: { r0: '0x00000007' } });
  await t.throwsAsync(read({ settings: [namedLog([last])] }), { message: /does not have its instruction/ });
  await t.throwsAsync(read({ settings: ['r0=1'] }), { message: /give one of --asm/ });
});

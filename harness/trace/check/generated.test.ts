/** Generated streams hold every encoding and awkward states. Here their runs are logs, which hide what logs hide. */
import test from 'ava';
import { formatCase } from '../../../corpora/case/format.ts';
import { parseBits } from '../../../corpora/known/bits.ts';
import { PROFILES } from '../../../emulator/profile.ts';
import * as state from '../../../emulator/state.ts';
import { XPSR_T } from '../../../emulator/system/m/frame.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { CONTROL_BITS, CPSR, MODES } from '../../../emulator/system/registers.ts';
import { machineAt } from '../../../oracle/core/trace.ts';
import { sampleBatch } from '../../generate/arbitraries.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { LogFindings, logBackend } from '../findings.ts';
import { LogRecord, PSR } from '../record.ts';
import { TraceChecker } from './checker.ts';
import { Program } from './program.ts';

const STREAMS = 60;

function recordOf(cpu, showsFp) {
  const record = new LogRecord();
  const { r, profile, privilegedState } = cpu;
  record.words.set(r.subarray(0, state.USER_WORDS));
  record.words[state.PC] = cpu.pc;
  record.words[state.FPSCR] = cpu.fpscr;
  record.words[PSR] =
    profile.kind === 'M'
      ? cpu.apsr | state.itStateBits(cpu.itState) | (cpu.thumb ? XPSR_T : 0) | (privilegedState ? r[m.IPSR] : 0)
      : cpu.apsr | cpu.executionState | (privilegedState ? r[CPSR] & CONTROL_BITS : MODES.usr);
  record.vectorWords = showsFp ? 64 : 0;
  return record;
}

/** It ends before the first exception, since a case does not go on to the handler. */
function logOf(given, showsFp) {
  const { cpu } = machineAt(given);
  const records = [recordOf(cpu, showsFp)];
  while (records.length < 12) {
    const instruction = cpu.fetch();
    if (!instruction?.word) break;
    Object.assign(records.at(-1), { word: instruction.word, hasWord: true });
    cpu.execute(instruction);
    if (cpu.exception !== state.OK) break;
    records.push(recordOf(cpu, showsFp));
  }
  return records;
}

function check(profile, records) {
  const settings = { profile, program: new Program([]), ram: [], ignored: parseBits([]), isQemu: false };
  const findings = new LogFindings(profile, logBackend('log'), [], (step) => ({ step }));
  const checker = new TraceChecker(settings, { pcLead: 0, blocks: false }, records[0], (wrong) => findings.add(wrong));
  for (const record of records) checker.add(record);
  return { checker, steps: findings.sightings().map(({ place }) => place.step) };
}

for (const cpu of ['arm7tdmi', 'armv6', 'armv8-a', 'cortex-m0', 'cortex-m4', 'cortex-m55']) {
  for (const privileged of [false, true]) {
    test(`${cpu}${privileged ? ', privileged' : ''}: a right log has no finding, and a changed register has`, (t) => {
      const settings = { cpu, privileged, seed: 1, statesPerStream: 1 };
      const batch = sampleBatch(settings, new EncodingSet(settings), 0, STREAMS);
      let changed = 0;
      for (const i of batch.referenceRuns.keys()) {
        const text = JSON.stringify(formatCase(batch.case(i)));
        const records = logOf(batch.case(i), i % 4 > 0);
        const { checker, steps } = check(PROFILES[cpu], records);
        t.deepEqual(steps, [], text);
        // What these give may rest on something unknown.
        const op = checker.history.opAt(checker.steps);
        if (!op || op.accessesMemory || op.isSystem || op.isFp || op.canReturn || /^MRS/.test(op.name)) continue;
        if (checker.checked < checker.steps) continue;
        records.at(-1).words[i % 8] ^= 0x10000;
        t.deepEqual(check(PROFILES[cpu], records).steps, [checker.steps], text);
        changed++;
      }
      t.true(changed > 3, `only ${changed} logs were changed`);
    });
  }
}

import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { findingsIn } from './stored-cases.ts';

test("an encoding's two findings keep their ids and cases, though the second is read first", async (t) => {
  const target = faultyCore({
    VADD_f_A2(cpu, right) {
      right(cpu);
      cpu.fpscr &= ~0x90;
    },
  });
  const stored = {
    'VADD_f_A2-fpscr-2': { s0: '0x3f800000', s1: '0x00800000' },
    'VADD_f_A2-fpscr': { s0: '0x1', fpscr: '0x01000000' },
  };
  const entries = Object.entries(stored).map(([name, initial]) => ({
    where: name,
    parsed: parseCase({ name, cpu: 'armv7-a', isa: 'a32', code: ['ee301a20'], initial }),
  }));
  const { findings } = await findingsIn(new BackendSet(target, new CoreBackend()), [], entries);
  t.deepEqual(
    findings.map(({ id, reference }) => [id, Number(reference.fpscr) & 0x90]),
    [
      ['VADD_f_A2-fpscr-2', 0x10],
      ['VADD_f_A2-fpscr', 0x80],
    ],
  );
});

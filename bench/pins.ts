/** How often pins miss a second fault in an encoding that already has an accepted one. */

import type { Cpu } from '../emulator/cpu.ts';
import type { Operation, Rules } from '../emulator/table/encoding.ts';
import type { Fields } from '../emulator/table/pattern.ts';
import { ENCODINGS } from '../emulator/table/table.ts';
import { replayPins } from '../harness/excuse/pins/replay.ts';
import type { PinRequest } from '../harness/excuse/pins/take.ts';
import { takePins } from '../harness/excuse/pins/take.ts';
import type { Backend } from '../oracle/backend.ts';
import { CoreBackend } from '../oracle/core/backend.ts';

const ENCODING_NAMES = ['MUL_A1', 'QADD_A1', 'ADC_r_A1', 'SMULBB_T1', 'UHADD8_A1'];
const RARITIES = [32, 256, 2048];
const TRIES = 20;

type Fault = (cpu: Cpu, right: Operation, fields: Fields) => void;

/** It adds to the result for about one pair of operands in `rarity`. Each `salt` picks other pairs. */
function faultOf(salt: number, rarity: number): Fault {
  return (cpu, right, { Rd, Rn, Rm }) => {
    const mixed = Math.imul(cpu.r[Rn] ^ Math.imul(cpu.r[Rm] + salt, 0x85ebca6b), 0x9e3779b1) >>> 8;
    right(cpu);
    if (mixed % rarity === 0) cpu.r[Rd] += salt;
  };
}

function coreWith(name: string, ...faults: Fault[]): Backend {
  const table = ENCODINGS.map((encoding) => {
    const decode: Rules<Fields>['decode'] = (fields, context) =>
      faults.reduce<Operation>(
        (inner, fault) => (cpu) => fault(cpu, inner, fields),
        encoding.rules.decode(fields, context),
      );
    return encoding.name === name ? { ...encoding, rules: { ...encoding.rules, decode } } : encoding;
  });
  return new CoreBackend(table);
}

/** By rarity, the share of second faults that change no pin. */
export async function missedByPins(): Promise<Map<number, number>> {
  const missed = new Map(RARITIES.map((rarity) => [rarity, 0]));
  const old = faultOf(1, 32);
  for (const name of ENCODING_NAMES) {
    const request: PinRequest = { when: { encodings: [name] }, selection: { cpu: 'armv7-a' }, examples: new Map() };
    const [pins] = await takePins(coreWith(name, old), [request], Number.POSITIVE_INFINITY);
    for (const rarity of RARITIES) {
      for (let salt = 2; salt < 2 + TRIES; salt++) {
        const [{ changed }] = await replayPins(coreWith(name, old, faultOf(salt, rarity)), [{ id: name, pins }]);
        if (changed.length === 0) missed.set(rarity, (missed.get(rarity) ?? 0) + 1 / (TRIES * ENCODING_NAMES.length));
      }
    }
  }
  return missed;
}

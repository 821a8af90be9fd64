/** What QEMU does in place of some of Armv8.1-M's instructions. */
import type { Cpu } from '../../emulator/cpu.ts';
import { afterwards, type Effect, runs } from '../../emulator/quirks/effects.ts';
import { LR, SP } from '../../emulator/state.ts';
import { isInFpContext } from '../../emulator/system/m/fp-context.ts';
import { isBelowLimit } from '../../emulator/system/m/frame.ts';
import { stackInUse } from '../../emulator/system/m/registers.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import type { Fields } from '../../emulator/table/pattern.ts';

/** SQRSHRL or UQRSHLL, with a shortcut for long right shifts that suits only an operand of 48 bits. */
export const shortOperand = runs((cpu, { run, fields, encoding }) => {
  const amount = (cpu.r[fields.Rm] << 24) >> 24;
  if (encoding?.mnemonic === 'SQRSHRL' ? amount >= 48 : amount <= -49) cpu.r[fields.RdLo] = cpu.r[fields.RdHi] = 0;
  else run(cpu);
});

/** The check of the stack limit goes by the W field, and the operation is already made. */
export const limitsOnlyAddress: Effect = ({ cpu: { r }, instruction, execute }) => {
  const isAbove = !isBelowLimit(r, stackInUse(r), r[SP]);
  execute(isAbove ? { ...instruction, fields: { ...instruction.fields, W: 0 } } : instruction);
};

const hasty = new Map<Encoding, Encoding>();

/** WLSTP with the count in LR before the context is checked, and so in the frame if that faults. */
export const countsFirst: Effect = ({ instruction, execute }) => {
  const own = instruction.encoding as Encoding;
  const fpCheck = (cpu: Cpu, f: Fields): boolean => {
    if (cpu.r[f.Rn] !== 0) cpu.r[LR] = cpu.r[f.Rn];
    return own.rules.fpCheck?.(cpu, f) ?? true;
  };
  if (!hasty.has(own)) hasty.set(own, { ...own, rules: { ...own.rules, fpCheck } });
  execute({ ...instruction, encoding: hasty.get(own) });
};

export const afterIdleClear = afterwards((cpu, step) => {
  if (cpu.privilegedState && !isInFpContext(cpu.r, cpu.profile)) step.giveUp();
});

/** The instructions that QEMU translates without a predicate where it believes that there is none. */
const INLINED = /^V(AND|BIC|OR[RN]|EOR|ADD|SUB|MUL|MAX|MIN|ABD|NEG|ABS|MVN|DUP|SH[LR]|S[LR]I|SHLL|MOVL?)_mve_(i_)?T/;
const [NEW_CONTEXT, IN_BLOCK] = [1, 2];

/** How long it believes so depends on where its block of code ends. */
export const afterVpstInNewContext: Effect = ({ cpu, instruction, memo, execute, giveUp }) => {
  const name = instruction.encoding?.name ?? '';
  if (cpu.privilegedState && !isInFpContext(cpu.r, cpu.profile)) memo.set('vpst', NEW_CONTEXT);
  if (name.startsWith('VPST') && memo.has('vpst')) memo.set('vpst', IN_BLOCK);
  if (memo.get('vpst') === IN_BLOCK && INLINED.test(name)) giveUp();
  execute(instruction);
};

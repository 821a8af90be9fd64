// An adapter for rp2040js (https://www.npmjs.com/package/rp2040js), which emulates the RP2040 and its Cortex-M0+.
import { readFileSync } from 'node:fs';

const SRAM = 0x20000000;
const DATA_PAGE = 0x20020000;

const SVCALL = 11;
/** ICSR's bits, by the core's flag for each. */
const PENDING = { pendingNMI: 0x80000000, pendingPendSV: 0x10000000, pendingSystick: 0x04000000 };
const PPB_IPR0 = 0x400;

/** A key that the case leaves out is zero, which also clears what an earlier case has left in the core. */
function loadSystem({ core, ppb }, { control = 0, ipsr = 0, msp = 0, psp = 0, primask = 0, event = 0, ...nvic }) {
  const { shpr2 = 0, shpr3 = 0, icsr = 0, iser = 0, ispr = 0, ipr = 0 } = nvic;
  Object.assign(core, { SPSEL: control >> 1, nPRIV: (control & 1) !== 0, PM: primask !== 0 });
  Object.assign(core, { IPSR: ipsr, currentMode: ipsr ? 1 : 0 });
  Object.assign(core, { SHPR2: shpr2, SHPR3: shpr3, enabledInterrupts: iser, pendingInterrupts: ispr });
  core.bankedSP = core.SPSEL ? msp : psp;
  for (const [flag, bit] of Object.entries(PENDING)) core[flag] = (icsr & bit) !== 0;
  ppb.writeUint32(PPB_IPR0, ipr);
  Object.assign(core, { eventRegistered: event !== 0, pendingSVCall: false, interruptsUpdated: false });
}

function saveSystem({ core, ppb }) {
  return {
    control: (core.SPSEL << 1) | Number(core.nPRIV),
    ipsr: core.IPSR,
    msp: core.SPmain,
    psp: core.SPprocess,
    primask: Number(core.PM),
    event: Number(core.eventRegistered),
    shpr2: core.SHPR2,
    shpr3: core.SHPR3,
    icsr: Object.entries(PENDING).reduce((icsr, [flag, bit]) => icsr + (core[flag] ? bit : 0), 0),
    iser: core.enabledInterrupts,
    ispr: core.pendingInterrupts,
    ipr: ppb.readUint32(PPB_IPR0),
  };
}

/**
 * @param {string} packageName The name under which a release of rp2040js is installed.
 * @returns {Promise<import('armdiff').Adapter>}
 */
export async function adapterFor(packageName) {
  const { RP2040 } = await import(packageName);
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.resolve(packageName))));
  const chip = new RP2040();
  const { core, sram } = chip;
  let outcome = 'ok';
  chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
  chip.onBreak = () => {
    outcome = 'breakpoint';
  };
  const enter = core.exceptionEntry.bind(core);
  core.exceptionEntry = (number) => {
    enter(number);
    outcome = number === SVCALL ? 'svc' : 'interrupt';
  };

  return {
    name: 'rp2040js',
    version,
    cpus: ['cortex-m0', 'cortex-m0plus'],
    // It models no faults, and has no T bit to report.
    lacks: ['undefined', 'memory-fault', 'alignment-fault'],
    has: ['interrupts'],
    run({ code, start, end, registers, apsr, memory, system }) {
      const privileged = 'control' in system;
      const blocks = [...memory, { address: start, bytes: code }];
      if (blocks.some(({ address, bytes }) => address < SRAM || address + bytes.length > SRAM + sram.length)) {
        return { outcome: 'unsupported' };
      }
      sram.fill(0, DATA_PAGE - SRAM, DATA_PAGE - SRAM + 4096);
      for (const { address, bytes } of blocks) sram.set(bytes, address - SRAM);
      loadSystem(chip, system);
      core.registers.set(registers);
      core.APSR = apsr;

      outcome = 'ok';
      while (outcome === 'ok' && core.PC >= start && core.PC < end) {
        const pc = core.PC;
        core.executeInstruction();
        // WFI and WFE never wait.
        core.waiting = false;
        // The core would do this as part of its next instruction.
        if (privileged && core.interruptsUpdated) core.checkForInterrupts();
        if (core.pendingSVCall) outcome = 'svc';
        if (outcome !== 'ok') core.PC = pc;
      }

      // A breakpoint goes to the host, and enters no handler.
      if (privileged && outcome === 'breakpoint') return { outcome: 'unsupported' };

      for (const { address, bytes } of memory) bytes.set(sram.subarray(address - SRAM, address - SRAM + bytes.length));
      return {
        outcome,
        registers: core.registers,
        apsr: core.APSR,
        memory,
        ...(privileged && { system: saveSystem(chip) }),
      };
    },
  };
}

/** What an M-profile case may rely on besides instructions and plain exceptions. */
export const NEEDS = ['interrupts', 'lazy-fp', 'stacking-faults', 'security', 'mpu', 'cpuid'] as const;

export type Need = (typeof NEEDS)[number];

/** A backend of the user's has these only if it says so: cases of release 0.1.0 never needed them. */
export const OPT_IN: readonly Need[] = ['interrupts', 'lazy-fp', 'stacking-faults', 'mpu', 'cpuid'];

/** As bits, in the order of NEEDS. */
export const INTERRUPTS = 1;
export const LAZY_FP = 2;
export const STACKING_FAULTS = 4;
export const SECURITY = 8;
export const MPU = 16;
export const CPUID = 32;

/** Why a step is not checked, as the summary and the JSON say it. */
export const NO_CODE = 'the code is not known';
export const DOUBTED_CODE = 'a device may have written the code';
export const HOST_CALL = 'a call that the host serves';
export const HIDDEN_FP = 'the log has no FP registers';
export const HIDDEN_STATE = 'state that the log does not show';
export const UNMODELLED = 'a mode or security state that the core lacks';
export const ABORTED = 'a fault of the memory system, or a disabled unit';
export const HIDDEN_HANDLER = "an entry with the handler's first instruction, which needs --from";
export const LOST_RESULT = 'an entry that leaves the result UNKNOWN';
export const SIGNAL = 'a signal';
export const REPEATED = 'a repeated record';
export const PARTLY = 'a block that loads unknown memory, checked in part';
export const BLOCK_CONTEXT = 'a block that changes mode, or is interrupted';
export const BLOCK_END = 'blocks whose end was not found';

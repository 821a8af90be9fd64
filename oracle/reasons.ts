/** Why a case is `unsupported`, where several backends have the same reason. */
export const MAY_CALL_HOST = 'the case could call the host';
export const ELSEWHERE = 'the case lies outside the memory that armdiff may use';
export const NO_WITNESS = "the result rests on the chip's own behaviour";
export const NO_WAY_OUT = 'the case ends where no trap can be put';
export const READS_STAND_IN = 'the case reads an instruction for which another stands in';
export const HUNG_EARLIER = 'it hung on an earlier case of the batch';

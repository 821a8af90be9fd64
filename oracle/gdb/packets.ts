import { BackendError } from '../../corpora/text/errors.ts';
import { hexDigits } from '../../corpora/text/hex.ts';
import { excerpt } from '../protocol/lines.ts';

/** Many times what any reply that we ask for needs. */
export const MAX_PACKET = 1 << 18;

function checksum(text: string): string {
  let sum = 0;
  for (let i = 0; i < text.length; i++) sum += text.charCodeAt(i);
  return hexDigits(sum & 0xff, 2);
}

export function frame(body: string): string {
  return `$${body}#${checksum(body)}`;
}

export function badReply(what: string, reply: string): BackendError {
  return new BackendError(`${what}: "${excerpt(reply, 200)}"`);
}

/** Undoes run-length encoding and escapes. */
function expand(body: string): string {
  if (!/[*}]/.test(body)) return body;
  let text = '';
  let last = '';
  for (let i = 0; i < body.length; i++) {
    const mark = body[i];
    const operand = mark === '*' || mark === '}' ? body.charCodeAt(++i) : 0;
    if (Number.isNaN(operand) || (mark === '*' && (last === '' || operand < 29)))
      throw badReply('a packet has a broken escape or repeat count', body);
    if (mark !== '*') last = mark === '}' ? String.fromCharCode(operand ^ 0x20) : mark;
    text += mark === '*' ? last.repeat(operand - 29) : last;
    if (text.length > MAX_PACKET) throw badReply(`a packet is longer than ${MAX_PACKET} bytes`, body);
  }
  return text;
}

/** Finds the packets in what a stub sends, given as Latin-1 text. A BackendError says what is wrong with it. */
export class PacketReader {
  private pending = '';
  private readonly onAcknowledgement: (isGood: boolean) => void;

  /** `onAcknowledgement` is told of each `+` and `-` between packets. */
  constructor(onAcknowledgement: (isGood: boolean) => void = () => {}) {
    this.onAcknowledgement = onAcknowledgement;
  }

  push(chunk: string): string[] {
    const packets: string[] = [];
    let text = this.pending + chunk;
    for (;;) {
      const [marks] = /^[-+\s]*/.exec(text) ?? [''];
      for (const mark of marks.replace(/\s/g, '')) this.onAcknowledgement(mark === '+');
      text = text.slice(marks.length);
      if (text !== '' && text[0] !== '$') throw badReply('this is not the GDB remote protocol', text);
      const end = text.indexOf('#');
      if ((end < 0 ? text.length : end) > MAX_PACKET)
        throw badReply(`a packet is longer than ${MAX_PACKET} bytes`, text);
      if (end < 0 || end + 3 > text.length) break;
      const body = text.slice(1, end);
      if (text.slice(end + 1, end + 3).toLowerCase() !== checksum(body))
        throw badReply('a packet has a wrong checksum', text.slice(0, end + 3));
      packets.push(expand(body));
      text = text.slice(end + 3);
    }
    this.pending = text;
    return packets;
  }
}

/** The bytes of a reply in hex. Those that the stub marks as unavailable are zero: see `isUnavailable`. */
export function bytesOfReply(reply: string, request: string): Buffer {
  if (reply.length % 2 !== 0 || !/^[\da-fx]+$/i.test(reply))
    throw badReply(`the stub answered "${request}" with`, reply);
  return Buffer.from(reply.replace(/x/gi, '0'), 'hex');
}

/** Whether a stub gave `xx` for any of these bytes of a reply. */
export function isUnavailable(reply: string, offset: number = 0, size: number = reply.length): boolean {
  return /x/i.test(reply.slice(2 * offset, 2 * (offset + size)));
}

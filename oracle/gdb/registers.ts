import { BackendError } from '../../corpora/text/errors.ts';
import { badReply, bytesOfReply, isUnavailable } from './packets.ts';
import type { Register, RegisterMap } from './register-map.ts';
import type { Remote } from './remote.ts';

/** The stub cannot give something that a case needs. That case is skipped, for this reason. */
export class Unavailable extends BackendError {}

/** The target's registers by name. Each is read once between steps, and written only when it changes. */
export class Registers {
  readonly layout: RegisterMap;
  private readonly remote: Remote;
  /** The reply to `g`, with what has been written since. */
  private all: string | undefined;
  private readonly others = new Map<Register, string>();
  private writesSingly = true;

  constructor(remote: Remote, layout: RegisterMap) {
    this.remote = remote;
    this.layout = layout;
  }

  /** Call it when the target may have changed them. */
  forget(): void {
    this.all = undefined;
    this.others.clear();
  }

  /** Whether the target has the register, and the stub can give it now. */
  async has(name: string): Promise<boolean> {
    return this.layout.has(name) && !isUnavailable(await this.digitsOf(name));
  }

  /** The low word first. */
  async read(name: string): Promise<number[]> {
    const digits = await this.digitsOf(name);
    if (isUnavailable(digits)) throw new Unavailable(`the stub says that ${name} is unavailable`);
    const bytes = bytesOfReply(digits, 'g');
    return Array.from({ length: bytes.length >> 2 }, (_, i) => bytes.readInt32LE(i * 4));
  }

  async get(name: string): Promise<number> {
    return (await this.read(name))[0];
  }

  async set(name: string, ...words: number[]): Promise<void> {
    const register = this.find(name);
    const { number, offset, size } = register;
    const old = await this.digitsOf(name);
    const digits = Buffer.from(Int32Array.from(words).buffer)
      .toString('hex')
      .padEnd(2 * size, '0')
      .slice(0, 2 * size);
    if (digits === old.toLowerCase()) return;
    if (this.others.has(register)) this.others.set(register, digits);
    else this.all = this.all?.slice(0, 2 * offset).concat(digits, this.all.slice(2 * (offset + size)));
    const singly = this.writesSingly && number !== undefined;
    let reply = singly ? await this.remote.ask(`P${number.toString(16)}=${digits}`) : '';
    if (reply === '') {
      if (singly) this.writesSingly = false;
      reply = await this.remote.ask(`G${this.all}`);
    }
    if (reply !== 'OK') throw badReply(`the stub answered a write to ${name} with`, reply);
  }

  private find(name: string): Register {
    const register = this.layout.get(name);
    if (!register) throw new BackendError(`the target has no register ${name}`);
    return register;
  }

  private async fetch(request: string): Promise<string> {
    const reply = await this.remote.ask(request);
    bytesOfReply(reply, request);
    return reply;
  }

  private async digitsOf(name: string): Promise<string> {
    const register = this.find(name);
    const { number, offset, size } = register;
    this.all ??= await this.fetch('g');
    if (2 * (offset + size) <= this.all.length) return this.all.slice(2 * offset, 2 * (offset + size));
    const digits = this.others.get(register) ?? (await this.fetch(`p${number?.toString(16)}`));
    if (digits.length !== 2 * size && !isUnavailable(digits))
      throw badReply(`the stub gave ${name} the wrong size`, digits);
    this.others.set(register, digits);
    return digits;
  }
}

import type { Writable } from 'node:stream';
import type { Cancel } from '../../../drivers/time.js';
import type { Context } from '../context.js';
import { LIMITS } from '../limits.js';
import { coalesceWrites } from '../net/coalesce.js';
import type { BrokerLink } from './link.js';
import { PING, waveformPacket } from './packet.js';

const TICK_MS = 200;
/** What has been held back for longer than this many ticks is dropped. */
const HELD_TICKS = 5;

/**
 * Sends frames and vitals to an outside broker at QoS 0, over one connection. What is written cannot be called back, and
 * the system's buffers would take minutes of it for a broker that hangs. So pings go among the frames, and while one is
 * overdue, frames wait here, where they can be dropped once they are old.
 */
export class WaveformSender {
  readonly #stream: Writable;
  readonly #coalesce: () => void;
  readonly #stopTicking: Cancel;
  /** The packets of each tick since a ping became overdue. Empty while the broker keeps up. */
  readonly #held: Buffer[][] = [];
  #ping: 'needless' | 'due' | 'sent' = 'needless';

  constructor(
    private readonly link: BrokerLink,
    private readonly context: Context,
  ) {
    this.#stream = link.client.stream as Writable;
    this.#coalesce = coalesceWrites(this.#stream);
    this.#stopTicking = context.time.every(TICK_MS, () => this.#tick());
    link.client.on('packetreceive', this.#hear);
  }

  send(topic: Uint8Array, payload: Uint8Array): void {
    const { link } = this;
    const packet = waveformPacket(topic, payload, link.client.options.protocolVersion === 5);
    if (packet.length > link.mostPacketBytes) {
      // The broker would cut the connection.
      this.context.counts.waveformsDropped++;
      link.complain(link.tooLarge);
    } else if (this.#held.length > 0) this.#held[this.#held.length - 1].push(packet);
    else this.#write(packet);
  }

  close(): void {
    this.#stopTicking();
    this.link.client.off('packetreceive', this.#hear);
    this.context.counts.waveformsDropped += this.#held.flat().length;
  }

  #write(packet: Buffer): void {
    const { counts } = this.context;
    if (!this.#stream.writable || this.#stream.writableLength > LIMITS.backlogBytes) {
      counts.waveformsDropped++;
      return;
    }
    this.#coalesce();
    this.#stream.write(packet);
    counts.waveformsSent++;
    if (this.#ping === 'needless') this.#ping = 'due';
  }

  #tick(): void {
    if (this.#ping === 'sent') {
      if (this.#held.push([]) > HELD_TICKS) this.context.counts.waveformsDropped += this.#held.shift()?.length ?? 0;
    } else if (this.#ping === 'due' && this.#stream.writable) {
      this.#ping = 'sent';
      this.#stream.write(PING);
    }
  }

  readonly #hear = ({ cmd }: { cmd: string }): void => {
    if (cmd !== 'pingresp') return;
    this.#ping = 'needless';
    for (const packet of this.#held.splice(0).flat()) this.#write(packet);
  };
}

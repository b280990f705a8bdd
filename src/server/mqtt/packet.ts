function remainingLength(topic: Uint8Array, payload: Uint8Array, isVersion5: boolean): number {
  return 2 + topic.length + (isVersion5 ? 1 : 0) + payload.length;
}

export function waveformBytes(topic: Uint8Array, payload: Uint8Array, isVersion5: boolean): number {
  const length = remainingLength(topic, payload, isVersion5);
  return 1 + (length < 2 ** 7 ? 1 : length < 2 ** 14 ? 2 : length < 2 ** 21 ? 3 : 4) + length;
}

/**
 * A whole PUBLISH packet at QoS 0 (MQTT 5 and 3.1.1, section 3.3). Written straight onto a connection, it costs a
 * fraction of what `mqtt` and aedes take to send a frame. It goes into `packet` at `from`, or into a new buffer.
 */
export function waveformPacket(
  topic: Uint8Array,
  payload: Uint8Array,
  isVersion5: boolean,
  packet: Buffer = Buffer.allocUnsafe(waveformBytes(topic, payload, isVersion5)),
  from = 0,
): Buffer {
  const length = remainingLength(topic, payload, isVersion5);
  let at = from;
  packet[at++] = 0x30;
  for (let left = length; left > 0; left >>= 7) packet[at++] = (left & 0x7f) | (left > 0x7f ? 0x80 : 0);
  packet[at++] = topic.length >> 8;
  packet[at++] = topic.length;
  packet.set(topic, at);
  at += topic.length;
  // The length of the properties.
  if (isVersion5) packet[at++] = 0;
  packet.set(payload, at);
  return packet;
}

/** These two are the same in both versions (sections 3.12 and 3.14). */
export const PING = Buffer.of(0xc0, 0);
export const DISCONNECT = Buffer.of(0xe0, 0);

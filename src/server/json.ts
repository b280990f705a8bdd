import { isUtf8 } from 'node:buffer';

export function toJson(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value));
}

/** Undefined unless the bytes are a JSON object in UTF-8. */
export function fromJson(bytes: Buffer): Record<string, unknown> | undefined {
  try {
    const value = isUtf8(bytes) ? JSON.parse(bytes.toString()) : undefined;
    return value && typeof value === 'object' && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The same memory, as the type that the MQTT client asks for. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

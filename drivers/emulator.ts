import type { Driver } from './driver.js';

/** Sends bytes to the host. Over BLE a call is one notification of `characteristic`. */
export type Send = (bytes: Buffer, characteristic?: string) => void;

/** The device's end of a link. It has no clock: it sends when it is given samples or commands. */
export interface Emulator {
  /** The device has measured these rows, in µV with one value for each configured channel. */
  sample(data: Float32Array): void;
  /** The host has written these bytes. */
  receive(bytes: Buffer): void;
}

/** A driver that can also play its device. */
export interface EmulatedDriver<Options = unknown> extends Driver<Options> {
  emulate(options: Options, send: Send): Emulator;
}

/** What a converter gives for a value: the nearest count in its range. An open input drifts to the upper rail. */
export function toCount(value: number, lowest: number, highest: number): number {
  return Number.isNaN(value) ? highest : Math.max(lowest, Math.min(highest, Math.round(value)));
}

export function* eachRow(data: Float32Array, width: number): Generator<Float32Array> {
  for (let at = 0; at < data.length; at += width) yield data.subarray(at, at + width);
}

/** Gathers samples into packets of `size` values. */
export function inPacketsOf(size: number, emit: (values: number[]) => void): (data: Float32Array) => void {
  let values: number[] = [];
  return (data) => {
    for (const value of data) {
      if (values.push(value) < size) continue;
      emit(values);
      values = [];
    }
  };
}

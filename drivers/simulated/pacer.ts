import type { Cancel, Time } from '../time.js';

/** Devices are spread over this many timers, so that a large ward's packets do not all fall in one instant. */
const LANES = 8;
/** After a longer stall, such as a suspended laptop, the older samples are lost as a real device's would be. */
export const LONGEST_BURST_S = 2;

type Delivery = (nowMs: number) => void;

const lanesByTime = new WeakMap<Time, Map<string, { deliveries: Set<Delivery>; stop: Cancel }>>();

/** Calls `deliver` every `packetMs`. Callers with the same `group` share a timer and are told the same time. */
export function pace(time: Time, packetMs: number, group: number, deliver: Delivery): Cancel {
  const lanes = lanesByTime.get(time) ?? new Map<string, { deliveries: Set<Delivery>; stop: Cancel }>();
  lanesByTime.set(time, lanes);
  const key = `${packetMs}/${group % LANES}`;
  const lane = lanes.get(key) ?? startLane(time, packetMs, (group % LANES) / LANES);
  lanes.set(key, lane);
  lane.deliveries.add(deliver);
  return () => {
    if (!lane.deliveries.delete(deliver) || lane.deliveries.size > 0) return;
    lane.stop();
    lanes.delete(key);
  };
}

function startLane(time: Time, packetMs: number, phase: number): { deliveries: Set<Delivery>; stop: Cancel } {
  const deliveries = new Set<Delivery>();
  const tick = (): void => {
    const nowMs = time.nowMs();
    for (const deliver of deliveries) deliver(nowMs);
  };
  let cancel = time.after(phase * packetMs, () => {
    cancel = time.every(packetMs, tick);
    tick();
  });
  return { deliveries, stop: () => cancel() };
}

import type { IClientOptions } from 'mqtt';
import type { GatewayStatus } from '../../messages/status.js';
import { gatewayTopic, patientTopic } from '../../messages/topics.js';
import type { Context } from '../context.js';
import { fromJson, toJson } from '../json.js';
import type { BrokerLink } from './link.js';
import type { Outbox } from './outbox.js';

const HEARTBEAT_MS = 10_000;
/** A broker that was itself down when the gateway died never sends the last will, so `online` must also run out. */
export const ONLINE_FOR_MS = 3.5 * HEARTBEAT_MS;

export const OFFLINE = toJson({ state: 'offline', v: 1 } satisfies GatewayStatus);

export function lastWill(gateway: string): IClientOptions['will'] {
  return { topic: gatewayTopic(gateway), payload: OFFLINE, qos: 1, retain: true };
}

/**
 * Keeps the broker's retained topics true. On each connection it sends the current state, removes what an earlier run
 * left behind, and only then says `online`. The returned function says `offline`.
 */
export function keepPresence(
  { gateway, version }: { gateway: string; version: string },
  link: BrokerLink,
  outbox: Outbox,
  { hub, time, log }: Context,
): () => void {
  const { client } = link;
  const status = hub.open(gatewayTopic(gateway));
  const since = Math.round(time.wallMs());
  const leftovers = [patientTopic(gateway, '+', 'status'), patientTopic(gateway, '+', 'calibration')];
  let swept = false;
  let stopped = false;
  let warnedOfTwin = false;

  const online = (): Buffer =>
    toJson({ state: 'online', v: 1, version, since, t: Math.round(time.wallMs()) } satisfies GatewayStatus);
  const beat = (): void => {
    if (stopped) return;
    const payload = online();
    status.retain(payload);
    if (swept) outbox.state(status.topic, payload, ONLINE_FOR_MS / 1000);
  };

  link.on('up', async () => {
    swept = false;
    const { stream } = client;
    const isCurrent = (): boolean => link.health.connected && client.stream === stream;
    for (const route of hub.routes) if (route.retained && route !== status) outbox.state(route.topic, route.retained);
    // Retained messages follow the SUBACK, so they are in by the time of the UNSUBACK.
    await link.subscribe([...leftovers, status.topic]);
    if (isCurrent()) await link.unsubscribe(leftovers);
    if (!isCurrent()) return;
    swept = true;
    beat();
  });

  client.on('message', (topic, payload, { retain }) => {
    if (topic !== status.topic) {
      const isLeftover = retain && /\/(status|calibration)$/.test(topic) && !hub.find(topic)?.retained;
      if (isLeftover) outbox.state(topic, null);
      return;
    }
    if (retain || !swept) return;
    const heard = fromJson(payload);
    // The last will of an earlier run can come after this run has said `online`.
    if (heard?.state !== 'online') beat();
    else if (heard.since !== since && !warnedOfTwin) {
      warnedOfTwin = true;
      log.warn(`Another gateway on this broker is also named ${gateway}. Give each its own name.`);
    }
  });

  beat();
  const cancel = time.every(HEARTBEAT_MS, beat);
  return () => {
    stopped = true;
    cancel();
    status.retain(OFFLINE);
    outbox.state(status.topic, OFFLINE);
  };
}

import { randomUUID } from 'node:crypto';
import type { Cancel } from '../../../drivers/time.js';
import { watchTopic } from '../../messages/watch.js';
import type { Context } from '../context.js';
import { toJson } from '../json.js';
import type { BrokerHealth, BrokerLink } from '../mqtt/link.js';

const AGAIN_MS = 10_000;

/**
 * A broker that lets a station read nothing looks like one with no gateway. So a station that has heard nothing on a
 * connection sends itself a message, on a topic of the kind that every station may publish on.
 */
export function probeReading(link: BrokerLink, { time }: Context): { health(): BrokerHealth; stop: Cancel } {
  const topic = watchTopic('station', randomUUID());
  let hasHeard = false;
  link.client.on('message', () => {
    hasHeard = true;
  });
  async function probe(): Promise<void> {
    if (hasHeard || !link.isConnected) return;
    await link.subscribe([topic]);
    await link.retainedReceived();
    if (hasHeard || !link.isConnected) return;
    link.publish(topic, toJson({ topics: [] }), { qos: 1 }, (refusal) => refusal && link.complain(refusal));
  }
  link.on('up', () => {
    hasHeard = false;
    void probe();
  });
  const deaf = 'The broker has passed nothing on to this station. If that lasts, check its access rules.';
  return {
    health: () => ({ ...link.health, problem: link.health.problem ?? (hasHeard ? undefined : deaf) }),
    stop: time.every(AGAIN_MS, () => void probe()),
  };
}

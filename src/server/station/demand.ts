import type { Cancel } from '../../../drivers/time.js';
import { LEASE_MS, ON_DEMAND_TOPICS } from '../../messages/watch.js';
import type { Context } from '../context.js';
import { toJson } from '../json.js';
import type { BrokerLink } from '../mqtt/link.js';
import type { Route } from '../topics/hub.js';

/** Some brokers take no more in one packet. */
const TOPICS_A_PACKET = 100;

const needsLease = (route: Route): boolean => route.namedBy > 0 && ON_DEMAND_TOPICS.some((leaf) => leaf === route.leaf);

/**
 * Subscribes at the broker to exactly the waveforms that a viewer is subscribed to, and keeps asking gateways for those
 * that they only make on demand. The topics are named one by one, since overlapping filters would deliver twice.
 */
export function followDemand(link: BrokerLink, { hub, time }: Context): Cancel {
  const subscribed = new Set<string>();
  const leased = new Set<Route>();
  const changed = new Map<string, Route>();

  const ask = ({ levels, leaf }: Route): void => {
    if (link.isConnected) link.client.publish(levels.with(-1, 'watch').join('/'), toJson({ topics: [leaf] }));
  };

  function update(): void {
    const routes = [...changed.values()];
    changed.clear();
    if (!link.isConnected) return;
    const wanted = routes.filter(({ sinks, topic }) => sinks && !subscribed.has(topic)).map(({ topic }) => topic);
    const unwanted = routes.filter(({ sinks, topic }) => !sinks && subscribed.has(topic)).map(({ topic }) => topic);
    for (const topic of wanted) subscribed.add(topic);
    for (const topic of unwanted) subscribed.delete(topic);
    while (unwanted.length > 0) void link.unsubscribe(unwanted.splice(0, TOPICS_A_PACKET));
    while (wanted.length > 0) void link.subscribe(wanted.splice(0, TOPICS_A_PACKET));
    for (const route of routes.filter(needsLease)) ask(route);
  }

  hub.onInterest = (route) => {
    if (!route.isWaveform) return;
    if (needsLease(route)) leased.add(route);
    else leased.delete(route);
    if (changed.size === 0) setImmediate(update);
    changed.set(route.topic, route);
  };
  link.on('up', () => {
    subscribed.clear();
    for (const route of hub.routes) if (route.sinks) hub.onInterest(route);
  });
  return time.every(LEASE_MS / 3, () => leased.forEach(ask));
}

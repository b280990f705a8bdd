import { randomUUID } from 'node:crypto';
import { type ContextOptions, createContext } from '../context.js';
import { BrokerLink, dialOutside } from '../mqtt/link.js';
import { Asker } from '../relay/asker.js';
import type { HttpSettings, MqttSettings } from '../settings.js';
import { startWeb } from '../web/server.js';
import { followDemand } from './demand.js';
import { forwardCommands, forwardRequests } from './forward.js';
import { Mirror } from './mirror.js';
import { probeReading } from './probe.js';

interface StationOptions extends ContextOptions {
  readonly http: HttpSettings;
  readonly mqtt: MqttSettings & { readonly url: string };
}

interface Station {
  readonly dashboardUrl: string;
  close(): Promise<void>;
}

/** Serves the dashboard for every gateway on a broker. */
export async function startStation(options: StationOptions): Promise<Station> {
  const { http, mqtt, baseDir } = options;
  const context = await createContext(options);
  const dial = await dialOutside(mqtt.url, mqtt, baseDir);
  const link = new BrokerLink(dial, { clientId: `leadgate-station-${randomUUID()}` }, context);
  const asker = new Asker(link);
  const mirror = new Mirror(link, asker, context);
  const desk = forwardCommands(link, mirror, context);
  const api = forwardRequests(asker, mirror, context);
  const health = { isStation: true, isReady: () => true, broker: () => probe.health() } as const;
  const web = await startWeb({ settings: http, portHint: '--http-port', desk, api, health }, context);
  const probe = probeReading(link, context);
  const stopLeasing = followDemand(link, context);
  link.start();
  return {
    dashboardUrl: web.url,
    async close() {
      stopLeasing();
      probe.stop();
      // In this order, the viewers hear that every gateway is out of reach.
      await Promise.all([link.close(true), web.close()]);
    },
  };
}

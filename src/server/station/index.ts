import { randomUUID } from 'node:crypto';
import { type Reply, replySchema } from '../../messages/commands.js';
import { patientTopic } from '../../messages/topics.js';
import { serveRoutes } from '../api/api.js';
import { createCommandDesk } from '../commands/desk.js';
import { type ContextOptions, createContext } from '../context.js';
import { toJson } from '../json.js';
import { setBounded } from '../limits.js';
import { BrokerLink, dialOutside } from '../mqtt/link.js';
import type { HttpSettings, MqttSettings } from '../settings.js';
import { startWeb } from '../web/server.js';
import { followDemand } from './demand.js';
import { Mirror } from './mirror.js';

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
  const { http, mqtt, baseDir, time } = options;
  const context = await createContext(options);
  const dial = await dialOutside(mqtt.url, mqtt, baseDir);
  const link = new BrokerLink(dial, { clientId: `leadgate-station-${randomUUID()}` }, context);
  const mirror = new Mirror(link, context);

  const awaited = new Map<string, (reply: Reply) => void>();
  mirror.claimReply = (topic, message) => {
    const reply = replySchema.safeParse(message).data;
    const key = `${topic} ${reply?.id}`;
    if (reply) awaited.get(key)?.(reply);
    return awaited.delete(key);
  };
  const desk = createCommandDesk(context, async ({ gateway, patient }, command, by) => {
    // Never queued: a command that waited for its gateway could reach another wearer.
    if (!mirror.isOnline(gateway)) throw new Error(`Gateway ${gateway} is offline. The command was not sent.`);
    const id = randomUUID();
    const reply = await new Promise<Reply>((resolve) => {
      setBounded(awaited, `${patientTopic(gateway, patient, 'reply')} ${id}`, resolve);
      const stamped = toJson({ ...command, id, by: by.slice(0, 128), t: Math.floor(time.wallMs()) });
      link.client.publish(patientTopic(gateway, patient, 'command'), stamped, { qos: 1 });
    });
    if (!reply.ok) throw new Error(reply.error ?? `Gateway ${gateway} refused the command.`);
  });

  const health = { isReady: () => true, broker: () => link.health };
  const web = await startWeb(
    { settings: http, portHint: '--http-port', desk, api: serveRoutes('station', []), health },
    context,
  );
  const stopLeasing = followDemand(link, context);
  link.start();
  return {
    dashboardUrl: web.url,
    async close() {
      stopLeasing();
      mirror.markAllOffline();
      await Promise.all([web.close(), link.close(true)]);
    },
  };
}

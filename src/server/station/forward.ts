import { randomUUID } from 'node:crypto';
import { type Reply, replySchema } from '../../messages/commands.js';
import { requestHeadSchema } from '../../messages/relay.js';
import { patientTopic } from '../../messages/topics.js';
import { Refusal } from '../../refusal.js';
import type { ApiCall, PatientApi } from '../api/api.js';
import { listBeds } from '../api/beds.js';
import { type CommandDesk, createCommandDesk } from '../commands/desk.js';
import type { Context } from '../context.js';
import { toJson } from '../json.js';
import { setBounded } from '../limits.js';
import type { BrokerLink } from '../mqtt/link.js';
import type { Asker } from '../relay/asker.js';
import type { Mirror } from './mirror.js';
import type { RemoteGateway } from './remote-gateway.js';
import { siteEvents } from './site-events.js';

const MOST_SENDER = 128;

type Outcome = Pick<Reply, 'ok' | 'error' | 'cause'>;

/** Passes viewers' commands on to their gateways. */
export function forwardCommands(link: BrokerLink, mirror: Mirror, context: Context): CommandDesk {
  const awaited = new Map<string, (reply: Outcome) => void>();
  mirror.claimReply = (topic, message) => {
    const reply = replySchema.safeParse(message).data;
    const key = `${topic} ${reply?.id}`;
    if (reply) awaited.get(key)?.(reply);
    return awaited.delete(key);
  };
  return createCommandDesk(context, async ({ gateway, patient }, command, by) => {
    // Never queued: a command that waited for its gateway could reach another wearer.
    if (!mirror.gateways.get(gateway)?.online)
      throw new Error(`Gateway ${gateway} is offline. The command was not sent.`);
    const id = randomUUID();
    const reply = await new Promise<Outcome>((resolve) => {
      setBounded(awaited, `${patientTopic(gateway, patient, 'reply')} ${id}`, resolve);
      const stamped = toJson({ ...command, id, by: by.slice(0, MOST_SENDER), t: Math.floor(context.time.wallMs()) });
      const topic = patientTopic(gateway, patient, 'command');
      link.publish(topic, stamped, { qos: 1 }, (error) => error && resolve({ ok: false, error }));
    });
    if (!reply.ok) throw new Error(reply.error ?? `Gateway ${gateway} refused the command.`, { cause: reply.cause });
  });
}

/** An offline gateway counts too: its bed's id must not come to mean another person while it is away. */
function gatewayOf(mirror: Mirror, patient: string, named: string | undefined): RemoteGateway {
  const found = [...mirror.gateways.values()].filter((each) => (named ? each.name === named : each.has(patient)));
  if (found.length === 1) return found[0];
  if (found.length === 0)
    throw new Refusal(404, `This station knows no ${named ? 'such gateway' : `patient ${patient}`}.`);
  const names = found
    .map(({ name }) => name)
    .sort()
    .join(', ');
  throw new Refusal(409, `There is a patient ${patient} on each of ${names}. Name one with ?gateway=.`);
}

/** Answers `/api/patients/<id>/…` by asking the patient's gateway, and the routes of the ward for all gateways. */
export function forwardRequests(asker: Asker, mirror: Mirror, { hub }: Context): PatientApi {
  const isOnline = (gateway: string): boolean => mirror.gateways.get(gateway)?.online !== undefined;

  function ask(gateway: string, call: ApiCall): Promise<Response> {
    const { patient, path, query, by } = call;
    if (!isOnline(gateway)) {
      const cure = patient || call.gateway ? '' : ' Ask each of the others with ?gateway=.';
      throw new Refusal(503, `Gateway ${gateway} is offline.${cure}`);
    }
    const head = { patient: patient || undefined, path, query: `${query}`, by: by.slice(0, MOST_SENDER) };
    if (!requestHeadSchema.validate(head)) throw new Refusal(400, 'The address is too long.');
    return asker.ask(gateway, head, call);
  }

  return async (call) => {
    if (call.patient) return ask(gatewayOf(mirror, call.patient, call.gateway).name, call);
    if (call.method !== 'GET') throw new Refusal(404, `There is only GET /api${call.path}.`);
    const named = call.gateway === undefined ? undefined : gatewayOf(mirror, '', call.gateway).name;
    if (call.path === '/patients') return listBeds(hub, named, isOnline);
    // An empty list would say that nothing has happened.
    if (mirror.gateways.size === 0) throw new Refusal(503, 'This station has heard of no gateway yet.');
    return siteEvents(named ? [named] : [...mirror.gateways.keys()], (gateway) => ask(gateway, call));
  };
}

import type { Session } from '../../messages/socket.js';

const UNNAMED = {
  web: { sender: 'a dashboard user', way: 'the dashboard' },
  mqtt: { sender: 'an MQTT client', way: 'the broker' },
} as const;

export type Via = keyof typeof UNNAMED;

/** Who did something, in words for a log or an event. `claimed` is whom the sender says it acts for. */
export function senderOf({ user }: Session, via: Via, claimed?: string): string {
  return claimed ? `${claimed} (via ${user ?? UNNAMED[via].way})` : (user ?? UNNAMED[via].sender);
}

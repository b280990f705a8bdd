import type { VNode } from 'preact';
import { isUnmonitored } from '../live/alarms.js';
import { signIn } from '../live/login.js';
import { Button } from './controls.js';
import { useWard } from './hooks.js';
import { Icon } from './icon.js';
import { ForTechnician } from './parts.js';
import { bedCount, isolated, lapseDetail } from './words.js';

const MOST_NAMED = 3;
const NO_BROKER =
  'This station is cut off from the beds, so their alerts do not show here. Tell whoever looks after it.';

/** Says which beds this page can no longer vouch for, and why. The top bar goes on counting them once this is silenced. */
export function OutageBar(): VNode | null {
  const { beds, link, problems, brokerProblem, alarms, hasSeveralGateways } = useWard();
  const out = beds.filter(isUnmonitored);
  const names = out
    .slice(0, MOST_NAMED)
    .map(({ name, id, key }) => (name === id && hasSeveralGateways ? key : isolated(name)));
  const which = `${names.join(', ')}${out.length > MOST_NAMED ? ' and others' : ''}`;
  const offline = `${bedCount(out.length)} offline: ${which}. New alerts there would not show.`;
  const isRefused = link.loss === 'refused';
  const lines =
    link.state === 'lost'
      ? [
          `${isRefused ? lapseDetail({ kind: 'refused' }) : 'This page has lost its server.'} New alerts would not show.`,
        ]
      : [
          ...(brokerProblem ? [NO_BROKER] : []),
          ...(out.length > 0 ? [offline] : []),
          ...[...problems].map(([gateway, text]) => `${gateway}: ${text}`),
        ];
  if (!alarms.hasOutage && problems.size === 0 && !brokerProblem && !isRefused) return null;
  return (
    <div class="outage-bar row bad" role="alert">
      <Icon name="blocked" />
      <div class="grow">
        {lines.slice(0, MOST_NAMED).map((line) => (
          <p key={line}>{line}</p>
        ))}
        {link.state !== 'lost' && <ForTechnician>{brokerProblem}</ForTechnician>}
      </div>
      {isRefused && <Button onClick={signIn}>Sign in</Button>}
      {alarms.hasOutage && <Button onClick={() => alarms.silence()}>Silence</Button>}
    </div>
  );
}

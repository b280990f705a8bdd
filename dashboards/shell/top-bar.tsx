import type { VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { isUnmonitored } from '../live/alarms.js';
import { alertClass, Badge, PriorityMark } from './badges.js';
import { useWard } from './hooks.js';
import { Icon } from './icon.js';
import { prefer, preferences } from './preferences.js';
import { bedAddress, WARD_ADDRESS } from './routes.js';
import { SoundButton } from './sound-button.js';
import { alertTitle } from './words.js';

/** On every page, so that an alert is seen whichever bed is open. */
export function TopBar({ title, isWard }: { title: string; isWard: boolean }): VNode {
  const { beds, link, session, alarms } = useWard();
  const { waiting } = alarms;
  const first = waiting.at(0);
  const isLost = link.state === 'lost';
  const offline = beds.filter(isUnmonitored).length;
  const isDark = preferences().theme === 'dark';
  const prefix = isLost ? 'Disconnected · ' : first ? `(${waiting.length}) ` : alarms.hasOutage ? 'Offline · ' : '';
  useLayoutEffect(() => {
    document.title = `${prefix}${title} · leadgate`;
  }, [prefix, title]);

  return (
    <header class="top-bar">
      <span class="brand">
        <Icon name="pulse" />
        <span>leadgate</span>
      </span>
      <nav aria-label="Pages" hidden={session?.archive !== undefined}>
        <a class="button plain" href={WARD_ADDRESS} aria-current={isWard ? 'page' : undefined}>
          <Icon name="ward" />
          Ward
        </a>
      </nav>
      <div class="headline" role="alert">
        {isLost && <Badge tone="bad" text="Disconnected" />}
        {offline > 0 && !isLost && !first && (
          <Badge tone="bad" text={`${offline} ${offline === 1 ? 'bed' : 'beds'} offline`} />
        )}
        {!isLost && !first && beds.some((bed) => bed.status.overloaded && !isUnmonitored(bed)) && (
          <Badge tone="warn" text="Gateway overloaded" />
        )}
        {first && (
          <a class={alertClass(first.alert)} href={bedAddress(first.bed)}>
            <PriorityMark alert={first.alert} />
            <span class="cut">
              {alertTitle(first.alert)} · <bdi>{first.bed.name}</bdi>
              {isUnmonitored(first.bed) && ' · last known'}
            </span>
            {waiting.length > 1 && <span>+{waiting.length - 1}</span>}
          </a>
        )}
      </div>
      {session?.user && (
        <span class="user">
          <bdi>{session.user}</bdi> · {session.role}
        </span>
      )}
      {!session?.archive && <SoundButton priority={alarms.priority} alertId={first?.alert.id} />}
      <button
        type="button"
        class="plain square"
        aria-label={isDark ? 'Light theme' : 'Dark theme'}
        title={isDark ? 'Light theme' : 'Dark theme'}
        onClick={() => prefer({ theme: isDark ? 'light' : 'dark' })}
      >
        <Icon name={isDark ? 'sun' : 'moon'} />
      </button>
    </header>
  );
}

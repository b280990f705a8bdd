import type { VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { isUnmonitored } from '../live/alarms.js';
import { AlertTag, Badge } from './badges.js';
import { IconButton } from './controls.js';
import { useWard } from './hooks.js';
import { Icon } from './icon.js';
import { prefer, preferences } from './preferences.js';
import { bedAddress, WARD_ADDRESS } from './routes.js';
import { SignOutButton } from './sign-out.js';
import { SoundButton } from './sound-button.js';
import { bedCount, LAPSE_TITLES } from './words.js';

/** On every page, so that an alert is seen whichever bed is open. */
export function TopBar({ title, isWard }: { title: string; isWard: boolean }): VNode {
  const { beds, link, session, alarms } = useWard();
  const { waiting } = alarms;
  const first = waiting.at(0);
  const isLost = link.state === 'lost';
  const offline = beds.filter(isUnmonitored).length;
  const isDark = preferences().theme === 'dark';
  const loss = LAPSE_TITLES[link.loss === 'refused' ? 'refused' : 'disconnected'];
  const prefix = isLost ? `${loss} · ` : first ? `(${waiting.length}) ` : alarms.hasOutage ? 'Offline · ' : '';
  useLayoutEffect(() => {
    document.title = `${prefix}${title} · leadgate`;
  }, [prefix, title]);

  return (
    <header class="top-bar row">
      <span class="brand row">
        <Icon name="pulse" />
        <span>leadgate</span>
      </span>
      <nav aria-label="Pages" hidden={session?.archive !== undefined}>
        <a class="button plain" href={WARD_ADDRESS} aria-current={isWard ? 'page' : undefined}>
          <Icon name="ward" />
          Ward
        </a>
      </nav>
      <div class="headline row grow" role="alert">
        {isLost && <Badge tone="bad" text={loss} />}
        {offline > 0 && !isLost && !first && <Badge tone="bad" text={`${bedCount(offline)} offline`} />}
        {!isLost && !first && beds.some((bed) => bed.status.overloaded && !isUnmonitored(bed)) && (
          <Badge tone="warn" text="Gateway overloaded" />
        )}
        {first && (
          <a class="cut" href={bedAddress(first.bed)}>
            <AlertTag
              alert={first.alert}
              where={
                <>
                  · <bdi>{first.bed.name}</bdi>
                  {isUnmonitored(first.bed) && ' · last known'}
                </>
              }
            >
              {waiting.length > 1 && <span>+{waiting.length - 1}</span>}
            </AlertTag>
          </a>
        )}
      </div>
      {session?.user && (
        <span class="user muted">
          <bdi>{session.user}</bdi> · {session.role}
        </span>
      )}
      {!session?.archive && <SoundButton priority={alarms.priority} alertId={first?.alert.id} />}
      <IconButton
        class="plain square"
        name={isDark ? 'Light theme' : 'Dark theme'}
        icon={isDark ? 'sun' : 'moon'}
        onClick={() => prefer({ theme: isDark ? 'light' : 'dark' })}
      />
      {session?.user && <SignOutButton user={session.user} />}
    </header>
  );
}

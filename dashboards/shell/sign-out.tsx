import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Link } from '../live/link.js';
import { dropLogin, signIn } from '../live/login.js';
import { Button, IconButton } from './controls.js';
import { FormDialog } from './form-dialog.js';
import { useWard } from './hooks.js';

/** A browser's tabs share one login, and each has a connection of its own that would outlast it. */
const tabs = new BroadcastChannel('leadgate-sign-out');

export function signOutWithOtherTabs(link: Link): void {
  tabs.onmessage = () => link.signOut();
}

export function SignOutButton({ user }: { user: string }): VNode {
  const { link } = useWard();
  const [isOpen, setOpen] = useState(false);
  function signOut(): undefined {
    tabs.postMessage(null);
    link.signOut();
  }
  return (
    <>
      <IconButton class="plain square sign-out" name="Sign out" icon="leave" onClick={() => setOpen(true)} />
      {isOpen && (
        <FormDialog
          title={
            <>
              Sign out <bdi>{user}</bdi>?
            </>
          }
          action="Sign out"
          onSubmit={signOut}
          onClose={() => setOpen(false)}
        >
          <p>This browser will show and sound no alerts until somebody signs in. The beds go on being monitored.</p>
        </FormDialog>
      )}
    </>
  );
}

/** Stands in place of the whole page, so that nothing of any patient stays on the screen. */
export function SignedOut(): VNode {
  const [isDropped, setDropped] = useState<boolean>();
  useEffect(() => {
    document.title = 'Signed out · leadgate';
    void dropLogin().then(setDropped);
  }, []);
  return (
    <main>
      <div class="empty signed-out">
        <h1>
          {isDropped === undefined ? 'Signing out…' : isDropped ? 'Signed out' : 'Close this browser to sign out'}
        </h1>
        <p>{isDropped === false && 'It may still hold the login. '}No alerts show or sound here.</p>
        <Button class="primary" disabled={isDropped === undefined} onClick={signIn}>
          Sign in
        </Button>
      </div>
    </main>
  );
}

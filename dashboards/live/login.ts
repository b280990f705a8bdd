import { SIGNED_OUT } from '../../src/messages/signed-out.js';
import { serverUrl } from './http.js';

const DEADLINE_MS = 5000;

/** Whether the server refuses the login that this browser has. Undefined where it does not answer. A WebSocket never says why it failed. */
export async function isLoginRefused(): Promise<boolean | undefined> {
  const request = { headers: { 'X-Requested-With': 'leadgate' }, signal: AbortSignal.timeout(DEADLINE_MS) };
  const response = await fetch(serverUrl('api/session'), request).catch(() => undefined);
  return response?.status === 401 || (response?.ok ? false : undefined);
}

/** Has the browser replace its login with one that opens nothing. Settles with whether the login is surely gone. */
export async function dropLogin(): Promise<boolean> {
  await new Promise((resolve) => {
    // Unlike `fetch`, this hands its name and password to the browser's own store.
    const request = new XMLHttpRequest();
    request.open(
      'GET',
      serverUrl('api/sign-out'),
      true,
      SIGNED_OUT,
      crypto.getRandomValues(new Uint32Array(2)).join(''),
    );
    request.timeout = DEADLINE_MS;
    request.onloadend = resolve;
    request.send();
  });
  return (await isLoginRefused()) === true;
}

/** Loads the page anew, with no login in its address, so that the browser asks for one. */
export const signIn = (): void => location.assign(serverUrl(''));

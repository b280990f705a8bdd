import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';

/** A loopback port that was free a moment ago. It lies below the range that port 0 draws from, so it stays free. */
export async function freePort() {
  for (;;) {
    const port = 15_000 + Math.floor(Math.random() * 17_000);
    const server = createServer();
    try {
      await once(server.listen(port, '127.0.0.1'), 'listening');
      await once(server.close(), 'close');
      return port;
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
}

interface Options {
  /** Names and passwords. With any, anonymous clients are refused. */
  users?: Record<string, string>;
  /** Further lines of mosquitto.conf. */
  settings?: string[];
}

/** A real Mosquitto on loopback. The caller closes it; tests use `startMosquitto`, which does so for them. */
export async function launchMosquitto(options: Options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'leadgate-mosquitto-'));
  const port = await freePort();
  let child: ReturnType<typeof spawn> | undefined;
  let log = '';

  /** Starts it again on the same port, with nothing retained. */
  async function start({ users, settings = [] } = options) {
    const lines = [`listener ${port} 127.0.0.1`, `user ${userInfo().username}`, `allow_anonymous ${!users}`];
    if (users) {
      const passwords = join(folder, 'passwords');
      writeFileSync(passwords, '', { mode: 0o600 });
      for (const login of Object.entries(users)) execFileSync('mosquitto_passwd', ['-b', passwords, ...login]);
      lines.push(`password_file ${passwords}`);
    }
    const file = join(folder, 'mosquitto.conf');
    writeFileSync(file, [...lines, 'set_tcp_nodelay true', ...settings, ''].join('\n'));
    log = '';
    const started = spawn('/usr/sbin/mosquitto', ['-c', file], { stdio: ['ignore', 'ignore', 'pipe'] });
    child = started;
    await new Promise<void>((resolve, reject) => {
      started.once('error', reject).once('close', () => reject(new Error(`Mosquitto did not start:\n${log}`)));
      started.stderr.setEncoding('utf8').on('data', (text) => {
        log += text;
        if (/ running\n/.test(log)) resolve();
      });
    });
  }

  /** Kills it, so that no last will is sent. */
  async function stop() {
    if (child?.kill('SIGKILL')) await once(child, 'close');
    child = undefined;
  }

  await start();
  return {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    start,
    stop,
    /** SIGSTOP freezes it with its connections open; SIGCONT thaws it. */
    signal: (signal: NodeJS.Signals) => child?.kill(signal),
    log: () => log,
    async close() {
      await stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A real Mosquitto that ends with the running test. */
export async function startMosquitto(options: Options = {}) {
  const { onTestFinished } = await import('vitest');
  const mosquitto = await launchMosquitto(options);
  onTestFinished(mosquitto.close);
  return mosquitto;
}

import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { startProcess } from '../support/cli.js';
import { whenServing, writeConfig } from '../support/gateway.js';
import { ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { request, socketClient } from '../support/server.js';

const SLOW = { timeout: 900_000 };
const FREE_PORTS = ['--http-port', '0', '--mqtt-port', '0'];
/** Without the settings and tools that `npm test` hands down, and with npm's cache where it serves. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([key]) => !/^(npm_(?!config_registry)|NODE_ENV|VITE)/.test(key)),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !/node_modules|node-gyp-bin/.test(folder))
    .join(':'),
  npm_config_prefer_offline: 'true',
};

async function run(cwd, command, ...args) {
  const { code, stdout, stderr } = await startProcess(command, args, { cwd, env }).ended;
  expect(code, `${command} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** A repository with the files of this checkout as they are now, and nothing built or installed. */
async function freshClone() {
  const clone = scratchFolder();
  const files = (await run(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard')).trim().split('\n');
  for (const file of files.filter((file) => existsSync(join(ROOT, file)))) cpSync(join(ROOT, file), join(clone, file));
  await run(clone, 'git', 'init', '-q');
  await run(clone, 'git', 'add', '.');
  await run(clone, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', 'commit', '-qm', 'All');
  return clone;
}

async function expectDemo({ dashboardUrl }) {
  const page = (await request(dashboardUrl)).text;
  const script = await request(new URL(/<script[^>]* src="([^"]+)"/.exec(page)[1], dashboardUrl).href);
  expect(script).toMatchObject({ status: 200, headers: { 'content-type': expect.stringContaining('javascript') } });
  const topic = 'leadgate/demo/patients/p001/ecg';
  const client = await socketClient(dashboardUrl, [topic]);
  await expect.poll(() => client.last(topic)?.source, { timeout: 120_000 }).toBe('personal');
}

async function expectInstalls(source) {
  const app = scratchFolder();
  writeFileSync(join(app, 'package.json'), '{ "type": "module" }');
  await run(app, 'npm', 'install', source, '@types/node@20');
  await expectDemo(
    await whenServing(startProcess(join(app, 'node_modules/.bin/leadgate'), ['demo', ...FREE_PORTS], { cwd: app })),
  );

  const program = `
    import { type Config, type Driver, parseConfig } from 'leadgate';
    import { applyTransform, TRANSFORMS } from 'leadgate/calibration';
    import { decodeBinaryFrame, type Frame } from 'leadgate/messages';
    const drivers: Driver[] = [];
    const config: Config = parseConfig({ patients: [] }, { drivers });
    const decode: (bytes: Uint8Array) => Frame = decodeBinaryFrame;
    // @ts-expect-error The types are real ones, not \`any\`.
    const name: number = config.gateway;
    const { data } = applyTransform(TRANSFORMS.dower, { width: 3, data: Float32Array.of(1000, 0, 0) });
    console.log(name, typeof decode, Math.round(data[0]));`;
  writeFileSync(join(app, 'app.ts'), program);
  await run(
    app,
    join(ROOT, 'node_modules/.bin/tsc'),
    ...'--strict --module nodenext --types node --skipLibCheck app.ts'.split(' '),
  );
  expect(await run(app, process.execPath, 'app.js')).toBe('leadgate function 632\n');
}

test('npm start alone runs a fresh clone, and its tarball installs with dashboard and types', SLOW, async () => {
  const clone = await freshClone();
  const start = startProcess('npm', ['start', '--', ...FREE_PORTS], { cwd: clone, env, detached: true });
  try {
    await expect.poll(() => start.output.stdout + start.child.exitCode, SLOW).toMatch(/mosquitto_sub|\d$/);
    await expectDemo(await whenServing(start));
  } finally {
    // As Ctrl-C would, to npm and the demo alike.
    if (start.child.exitCode === null) process.kill(-start.child.pid, 'SIGINT');
    await start.ended;
  }
  await run(clone, 'npm', 'pack');
  await expectInstalls(
    join(
      clone,
      readdirSync(clone).find((name) => name.endsWith('.tgz')),
    ),
  );
});

test('it installs from a Git URL', SLOW, async () => {
  await expectInstalls(`git+file://${await freshClone()}`);
});

test("the image's build stage gives a gateway that runs its configuration", SLOW, async () => {
  const root = scratchFolder();
  const build = join(root, 'build');
  mkdirSync(build);
  const [, buildStage, finalStage] = readFileSync(join(ROOT, 'docker/Dockerfile'), 'utf8').split(/^FROM .*$/m);
  for (const [instruction, ...words] of buildStage.split('\n').map((line) => line.split(' '))) {
    if (instruction === 'RUN') await run(build, ...words);
    if (instruction !== 'COPY') continue;
    const target = words.pop();
    for (const file of words) {
      cpSync(join(ROOT, file), join(build, target === './' ? file.split('/').at(-1) : target), { recursive: true });
    }
  }
  expect(existsSync(join(root, 'app/node_modules/vite'))).toBe(false);
  expect(existsSync(join(root, 'app/node_modules/@stoprocent/noble'))).toBe(true);

  const [node, main] = JSON.parse(/^ENTRYPOINT (.*)/m.exec(finalStage)[1]);
  await run(root, node, join(root, main), 'run', '--check', join(ROOT, 'docker/leadgate.yaml'));
  const { access, patients } = parse(readFileSync(join(ROOT, 'docker/leadgate.yaml'), 'utf8'));
  const options = { env: { ...env, LEADGATE_PASSWORD: 'a long password' } };
  const gateway = await whenServing(
    startProcess(node, [join(root, main), 'run', writeConfig({ access, patients })], options),
  );
  expect((await request(`${gateway.dashboardUrl}/healthz`)).status).toBe(200);
  const login = { username: 'operator', password: 'a long password' };
  expect((await request(gateway.dashboardUrl, { login })).text).toContain('<script');
});

import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { systemTime } from '../../drivers/time.js';
import { startProcess } from '../support/cli.js';
import { describeWith, ROOT } from '../support/needs.js';
import { startPty } from '../support/pty.js';
import { scratchFolder } from '../support/scratch.js';
import { feed, until } from './truth.js';

describeWith(['socat'], 'a driver from outside the package', () => {
  test("the manual's example runs, and its 1 mV reads 1 mV", async () => {
    const folder = scratchFolder();
    const pty = await startPty();
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(ROOT, join(folder, 'node_modules/leadgate'));
    symlinkSync(join(ROOT, 'node_modules/zod'), join(folder, 'node_modules/zod'));
    const [, example] = /```js\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/custom-drivers.md'), 'utf8'));
    writeFileSync(join(folder, 'gateway.mjs'), example);
    const patients = [{ id: 'p001', devices: [{ driver: 'acme', port: pty.port, channel: 'P1' }] }];
    writeFileSync(join(folder, 'ward.yaml'), JSON.stringify({ http: { port: 0 }, mqtt: { port: 0 }, patients }));

    const { child, output, stop } = startProcess(process.execPath, ['gateway.mjs', 'ward.yaml'], { cwd: folder });
    await until(() => output.stdout.includes('\n') || child.exitCode !== null, 20);
    expect(output.stdout, output.stderr).toMatch(/^http:/);
    let index = 0;
    const sendPacket = () => {
      const packet = Buffer.alloc(7, 'E');
      packet.writeInt16LE(400, packet.writeUInt32LE(index++, 1));
      pty.write(packet);
    };
    feed(systemTime, { rateHz: 500, channels: ['P1'] }, () => ({ sample: (data) => data.forEach(sendPacket) }));

    const values = new Set();
    const socket = new WebSocket(new URL('/ws', output.stdout.trim())).on('error', () => {});
    onTestFinished(() => socket.terminate());
    socket.on('open', () => socket.send(JSON.stringify({ subscribe: ['leadgate/+/patients/p001/inputs'] })));
    socket.on('message', (text) => JSON.parse(text).payload.channels.P1.map((uv) => uv === null || values.add(uv)));
    await expect.poll(() => [...values]).toEqual([1000]);
    expect((await stop('SIGINT')).code).toBe(0);
  });
});

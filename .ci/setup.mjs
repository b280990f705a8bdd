// Brings a checkout to where it can run: installs what is missing and builds what is out of date.
// With --tests it also installs the system tools that the tests drive. It uses nothing from node_modules.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const SOURCES = ['src', 'drivers', 'calibration', 'dashboards'];

function run(command, args, env = {}) {
  console.error(`> ${command} ${args.join(' ')}`);
  const shell = process.platform === 'win32';
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell, env: { ...process.env, ...env } });
  if (status !== 0) process.exit(status ?? 1);
}

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function installPackages() {
  if (changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json')) return;
  // The native add-ons ship built, so no install script and no compiler is needed.
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=warn']);
}

function build() {
  const files = SOURCES.flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)));
  const newest = Math.max(...[...files, 'package-lock.json'].map(changedAt));
  const built = Math.min(...['dist/src/cli/main.js', 'dist/dashboard/index.html'].map(changedAt));
  if (built < newest) run('npm', ['run', '--silent', 'build']);
}

function installSystemTools() {
  const tools = Object.values(JSON.parse(readFileSync('test/support/system-tools.json', 'utf8')));
  const succeeds = (script) => spawnSync('sh', ['-c', script]).status === 0;
  const packages = tools.flatMap(({ probe, packages }) => (succeeds(probe) ? [] : packages));
  if (packages.length === 0) return;
  if (process.getuid?.() === 0 && succeeds('command -v apt-get')) {
    run('apt-get', ['update', '-qq']);
    run('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], {
      DEBIAN_FRONTEND: 'noninteractive',
    });
    return;
  }
  console.error(`Some suites need tools that are missing. To run them:\n  sudo apt-get install ${packages.join(' ')}`);
}

if (process.argv.includes('--tests')) installSystemTools();
installPackages();
build();

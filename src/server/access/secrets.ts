import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import { readText } from '../../records/text.js';

async function readFor<Content>(key: string, path: string, read: (path: string) => Promise<Content>): Promise<Content> {
  try {
    return await read(path);
  } catch (cause) {
    throw new Error(`${key}: cannot read ${path}. Check that it exists and that this user may read it.`, { cause });
  }
}

/** The password that a part of the configuration, named by `key`, points to. */
export async function readPassword(
  { passwordEnv, passwordFile }: { passwordEnv?: string; passwordFile?: string },
  key: string,
  baseDir: string,
): Promise<string | undefined> {
  if (passwordEnv !== undefined) {
    const password = process.env[passwordEnv];
    // A password typed here by mistake must not be printed, so only a name in the usual capitals is.
    const name = /^[A-Z][A-Z\d]*(_[A-Z\d]+)+$/.test(passwordEnv) ? passwordEnv : 'that it names';
    if (!password) throw new Error(`${key}.passwordEnv: the environment variable ${name} is not set, or is empty.`);
    return password;
  }
  if (passwordFile === undefined) return undefined;
  const path = resolve(baseDir, passwordFile);
  const password = (await readFor(`${key}.passwordFile`, path, readText)).replace(/[\r\n]+$/, '');
  if (!password) throw new Error(`${key}.passwordFile: ${path} is empty. Write the password into it.`);
  return password;
}

const TLS_PARTS = ['ca', 'cert', 'key'] as const;
type Tls<Content> = Partial<Record<(typeof TLS_PARTS)[number], Content>>;

/** Reads PEM files and checks that they belong together. */
export async function readTls(
  files: Tls<string> | undefined,
  key: string,
  baseDir: string,
): Promise<Tls<Buffer> | undefined> {
  if (!files) return undefined;
  const tls: Tls<Buffer> = {};
  for (const part of TLS_PARTS) {
    const file = files[part];
    if (file === undefined) continue;
    const pem = await readFor(`${key}.${part}`, resolve(baseDir, file), (path) => readFile(path));
    if (!pem.includes('-----BEGIN '))
      throw new Error(`${key}.${part}: ${file} is not in PEM form. Convert it with openssl.`);
    tls[part] = pem;
  }
  try {
    createSecureContext(tls);
  } catch (cause) {
    const reason = (cause as Error).message;
    throw new Error(`${key}: cert and key must be a certificate and its unencrypted private key (${reason}).`);
  }
  return tls;
}

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { scratchFolder } from './scratch.js';

/** The PEM files of a new authority, and of a loopback server and a client that it has signed. */
export function makeCertificates() {
  const folder = scratchFolder();
  const make = (name: string, ...more: string[]) => {
    const files = { cert: join(folder, `${name}.crt`), key: join(folder, `${name}.key`) };
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name}`;
    execFileSync('openssl', [...request.split(' '), '-out', files.cert, '-keyout', files.key, ...more], {
      stdio: 'pipe',
    });
    return files;
  };
  const authority = make('authority');
  const signed = ['-CA', authority.cert, '-CAkey', authority.key, '-addext', 'basicConstraints=CA:FALSE'];
  return {
    ca: authority.cert,
    server: make('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1'),
    client: make('client', ...signed),
  };
}

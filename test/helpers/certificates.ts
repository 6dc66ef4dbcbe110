import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { needs } from './programs.js';

export function makeCertificates(openssl = 'openssl') {
  const folder = mkdtempSync(join(tmpdir(), 'picoveb-tls-'));
  const run = (...args) => execFileSync(openssl, args, { cwd: folder, stdio: 'pipe' }).toString();
  function issue(name, issuer, ...extensions) {
    const signer = issuer ? ['-CA', `${issuer}.crt`, '-CAkey', `${issuer}.key`] : [];
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
    const added = extensions.flatMap((extension) => ['-addext', extension]);
    run('req', '-x509', '-days', '2', '-subj', `/CN=${name}`, '-out', `${name}.crt`, ...key, ...signer, ...added);
    const read = (suffix) => readFileSync(join(folder, name + suffix), 'utf8');
    return { cert: read('.crt'), key: read('.key') };
  }
  const root = issue('root');
  const middle = issue('middle', 'root');
  const leaf = (name, names) => {
    const { cert, key } = issue(name, 'middle', 'basicConstraints=CA:FALSE', `subjectAltName=${names}`);
    return { cert: cert + middle.cert, key };
  };
  const made = {
    ca: root.cert,
    local: leaf('local', 'DNS:localhost,IP:127.0.0.1'),
    wildcard: leaf('wildcard', 'DNS:*.shop.test'),
    exact: leaf('exact', 'DNS:api.shop.test'),
    client: issue('client', 'root', 'basicConstraints=CA:FALSE'),
    stranger: issue('stranger'),
    trustedCa: run('x509', '-in', 'root.crt', '-trustout', '-addtrust', 'clientAuth'),
    lockedKey: run('pkey', '-in', 'local.key', '-aes128', '-passout', 'pass:sesame'),
  };
  rmSync(folder, { recursive: true });
  return made;
}

let cached;

/** A root, an intermediate, and leaves below them. */
export function certificates(context) {
  const openssl = needs(context, 'openssl');
  cached ??= makeCertificates(openssl);
  return cached;
}

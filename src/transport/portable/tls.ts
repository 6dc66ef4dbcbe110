// Our TLS options on node:tls, with the checks and the choices of native/tls/context.cc.

import { constants, createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { createSecureContext, createServer, type SecureContextOptions, type Server, type TLSSocket } from 'node:tls';
import { LONGEST_TIMER } from '../../engine/timers.js';
import { type Identity, nativeTlsOptions, type TlsOptions } from '../../engine/tls.js';

const CIPHERS =
  'TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:ECDHE+AESGCM:ECDHE+CHACHA20';
const TICKET_KEY_BYTES = 48;

/** It fails if any of them is damaged, so that a broken chain is not served in part. */
function certificatesIn(name: string, pem: string): X509Certificate[] {
  try {
    const blocks = pem.split(/(?=-----BEGIN )/).filter((block) => /^-----BEGIN [A-Z\d ]*CERTIFICATE-/.test(block));
    return (blocks.length > 0 ? blocks : [pem]).map((block) => new X509Certificate(block));
  } catch (cause) {
    throw new Error(`${name} is not a PEM certificate`, { cause });
  }
}

function keyOf({ name, key, passphrase }: Identity): KeyObject {
  try {
    return createPrivateKey({ key, passphrase });
  } catch (cause) {
    const locked = `is encrypted, and ${name}.passphrase does not open it`;
    throw new Error(`${name}.key ${key.includes('ENCRYPTED') ? locked : 'is not a PEM private key'}`, { cause });
  }
}

function check(identity: Identity): X509Certificate {
  const { name, cert } = identity;
  const [leaf] = certificatesIn(`${name}.cert`, cert);
  if (leaf.checkPrivateKey(keyOf(identity))) return leaf;
  throw new Error(`${name}.key does not match the first certificate in ${name}.cert`);
}

/** A server that never listens. It calls back with each socket whose handshake has succeeded. */
export function tlsServer(given: TlsOptions, http2: boolean, onSecure: (socket: TLSSocket) => void): Server {
  const { identities, clientCa, requireClientCertificate, onlyTls13, ticketKeys } = nativeTlsOptions(given);
  if (clientCa) certificatesIn('tls.clientCa', clientCa);
  const shared: SecureContextOptions = {
    ca: clientCa || undefined,
    minVersion: onlyTls13 ? 'TLSv1.3' : 'TLSv1.2',
    ciphers: CIPHERS,
    honorCipherOrder: true,
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION,
    sessionIdContext: 'picoveb',
    ticketKeys: ticketKeys.length > 0 ? Buffer.from(ticketKeys.subarray(0, TICKET_KEY_BYTES)) : undefined,
  };
  const served = identities.map((identity) => {
    const leaf = check(identity);
    const options = { ...shared, cert: identity.cert, key: identity.key, passphrase: identity.passphrase };
    try {
      return { leaf, options, context: createSecureContext(options) };
    } catch (cause) {
      throw new Error(`${identity.name}.cert cannot be used (${(cause as Error).message})`, { cause });
    }
  });
  const covering = (name: string, wildcards: boolean): (typeof served)[number] | undefined =>
    name.includes('\0') ? undefined : served.find(({ leaf }) => leaf.checkHost(name, { wildcards }));
  const server = createServer({
    ...served[0].options,
    requestCert: clientCa !== '',
    rejectUnauthorized: requireClientCertificate,
    ALPNProtocols: [...(http2 ? ['h2'] : []), 'http/1.1', 'http/1.0'],
    // The head's timeout covers the handshake.
    handshakeTimeout: LONGEST_TIMER,
    // A certificate for the very name beats a wildcard.
    SNICallback:
      served.length > 1
        ? (name, done) => done(null, (covering(name, false) ?? covering(name, true))?.context)
        : undefined,
  });
  return server
    .on('tlsClientError', (_, socket) => socket.destroy())
    .on('secureConnection', (socket) => {
      // A certificate may be optional, but one that is shown must be good.
      if (clientCa && !socket.authorized && socket.getPeerCertificate()?.raw) socket.destroy();
      else onSecure(socket);
    });
}

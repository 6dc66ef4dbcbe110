import { checkNames } from './settings.js';

export type Pem = string | Uint8Array;

export interface TlsCertificate {
  /** The certificate, followed by its intermediates. */
  cert: Pem;
  key: Pem;
  passphrase?: string;
}

export interface TlsOptions extends TlsCertificate {
  /** More certificates, each served to clients that ask for a name that it covers. */
  sni?: TlsCertificate[];
  /** Asks clients for a certificate, and accepts those that these authorities signed. */
  clientCa?: Pem | Pem[];
  /** Refuses a client that shows no certificate. */
  requireClientCertificate?: boolean;
  minVersion?: 'TLSv1.2' | 'TLSv1.3';
}

/** Servers whose options have the same secret under this key, and are otherwise alike, resume each other's sessions. */
export const TICKET_SECRET = Symbol('ticketSecret');

/** A name, an HMAC key and an AES key, as OpenSSL takes them. */
const TICKET_KEY_BYTES = 80;

// A resumed session is not verified again, so the keys change with whatever its handshake depended on.
function ticketKeys(secret: string | undefined, settings: unknown[]): Uint8Array {
  if (!secret) return new Uint8Array(0);
  const { hkdfSync } = process.getBuiltinModule('node:crypto');
  return new Uint8Array(hkdfSync('sha256', secret, JSON.stringify(settings), 'picoveb tickets', TICKET_KEY_BYTES));
}

function pemText(name: string, value: unknown): string {
  if (typeof value !== 'string' && !(value instanceof Uint8Array)) {
    throw new TypeError(`${name} must be PEM text or bytes`);
  }
  const bytes = Buffer.from(value);
  // Windows tools save UTF-16 with a byte order mark.
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8').replaceAll('\ufeff', '');
  if (!text.includes('-----BEGIN ')) {
    throw new TypeError(`${name} is not PEM: it has no "-----BEGIN" line. Pass the file's contents, not its name`);
  }
  // Lines that end in CR alone, a key pasted into an indented string, or two files joined with no break between them.
  return text
    .replace(/\r(?!\n)/g, '\n')
    .replace(/^[ \t]+/gm, '')
    .replaceAll('----------BEGIN', '-----\n-----BEGIN');
}

/** `name` is that of its option, for errors. */
export type Identity = Record<'name' | 'cert' | 'key' | 'passphrase', string>;

/** Checked, and in one spelling. */
export interface TlsSettings {
  identities: Identity[];
  ticketKeys: Uint8Array;
  clientCa: string;
  requireClientCertificate: boolean;
  onlyTls13: boolean;
}

function identity(name: string, { cert, key, passphrase = '' }: TlsCertificate): Identity {
  return { name, cert: pemText(`${name}.cert`, cert), key: pemText(`${name}.key`, key), passphrase: `${passphrase}` };
}

export function nativeTlsOptions(options: TlsOptions & { [TICKET_SECRET]?: string }): TlsSettings {
  const names = ['cert', 'key', 'passphrase', 'sni', 'clientCa', 'requireClientCertificate', 'minVersion'];
  checkNames('tls', options, names);
  const { sni = [], clientCa = [], requireClientCertificate = false, minVersion = 'TLSv1.2' } = options;
  const authorities = (Array.isArray(clientCa) ? clientCa : [clientCa]).map((pem) => pemText('tls.clientCa', pem));
  if (requireClientCertificate && authorities.length === 0) {
    throw new TypeError('tls.requireClientCertificate needs tls.clientCa, to check the certificates against');
  }
  if (minVersion !== 'TLSv1.2' && minVersion !== 'TLSv1.3') {
    throw new TypeError('tls.minVersion must be "TLSv1.2" or "TLSv1.3"');
  }
  const identities = [identity('tls', options), ...sni.map((one, index) => identity(`tls.sni[${index}]`, one))];
  const settings = [identities.map(({ cert }) => cert), authorities, requireClientCertificate, minVersion];
  return {
    identities,
    ticketKeys: ticketKeys(options[TICKET_SECRET], settings),
    clientCa: authorities.join('\n'),
    requireClientCertificate,
    onlyTls13: minVersion === 'TLSv1.3',
  };
}

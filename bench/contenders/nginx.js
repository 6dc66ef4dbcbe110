import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildFolder, publicFolder } from './assets.js';

const JSON_LOCATION = `location = /json { default_type application/json; return 200 '{"message":"Hello, World!"}'; }`;

/** Writes nginx's configuration, and gives the arguments that start nginx with it. */
export function nginxArguments(port, upstreamPort = 8081, http2 = false) {
  const prefix = join(buildFolder, 'nginx');
  const file = join(prefix, 'nginx.conf');
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  mkdirSync(prefix, { recursive: true });
  // With no master, the process that the harness starts and measures is the one worker.
  writeFileSync(
    file,
    `daemon off;
master_process off;
pid nginx.pid;
error_log stderr crit;
events { worker_connections 4096; multi_accept on; }
http {
  ${temporary.join('\n  ')}
  types { text/plain txt; application/octet-stream bin; }
  access_log off;
  server_tokens off;
  sendfile on;
  sendfile_max_chunk 0;
  tcp_nopush on;
  open_file_cache max=100;
  keepalive_requests 1000000000;
  upstream backend { server 127.0.0.1:${upstreamPort}; keepalive 256; keepalive_requests 1000000000; }
  server {
    listen 127.0.0.1:${port}${http2 ? ' http2' : ''};
    ${http2 ? JSON_LOCATION : ''}
    location /static/ { alias ${JSON.stringify(`${publicFolder()}/`)}; }
    location / {
      proxy_pass http://backend;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_set_header X-Forwarded-For $remote_addr;
      proxy_set_header X-Forwarded-Proto $scheme;
      proxy_set_header X-Forwarded-Host $http_host;
    }
  }
}
`,
  );
  return ['-p', prefix, '-c', file];
}

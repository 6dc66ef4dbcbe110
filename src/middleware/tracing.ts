import type { Context } from '../context/context.js';
import { HttpError } from '../http/errors.js';
import { requirePeer } from '../http/lazy.js';
import type { HttpRequest } from '../http/request.js';
import type { MiddlewareHooks } from '../routing/types.js';

type Api = typeof import('@opentelemetry/api');

const KNOWN_METHODS = /^(GET|HEAD|POST|PUT|DELETE|CONNECT|OPTIONS|TRACE|PATCH|QUERY)$/;

/** OpenTelemetry's semantic conventions for HTTP server spans. The query is left out, since it often holds tokens. */
function attributesOf(req: HttpRequest): Record<string, string | number | undefined> {
  const known = KNOWN_METHODS.test(req.method);
  const port = /:(\d+)$/.exec(req.host)?.[1];
  return {
    'http.request.method': known ? req.method : '_OTHER',
    'http.request.method_original': known ? undefined : req.method,
    'http.route': req.route,
    'url.path': req.sentPath,
    'url.scheme': req.protocol,
    'server.address': req.hostname || undefined,
    'server.port': port ? Number(port) : undefined,
    'client.address': req.ip || undefined,
    'user_agent.original': req.header('user-agent'),
  };
}

/** A server span for each request, until its response's head goes. Add it first, so that it sees every request. */
export function tracing(): MiddlewareHooks {
  const { context, propagation, trace, ROOT_CONTEXT, SpanKind, SpanStatusCode } = requirePeer<Api>(
    '@opentelemetry/api',
    'tracing()',
  );
  return {
    async around({ req, res }: Context, next) {
      const parent = propagation.extract(ROOT_CONTEXT, req.headers);
      const method = KNOWN_METHODS.test(req.method) ? req.method : 'HTTP';
      const options = { kind: SpanKind.SERVER, attributes: attributesOf(req) };
      const span = trace.getTracer('picoveb').startSpan(req.route ? `${method} ${req.route}` : method, options, parent);
      let errorType: string | undefined;
      res.whenFinal(() => {
        span.setAttribute('http.response.status_code', res.code);
        if (res.code >= 500)
          span.setStatus({ code: SpanStatusCode.ERROR }).setAttribute('error.type', errorType ?? `${res.code}`);
        span.end();
      });
      try {
        await context.with(trace.setSpan(parent, span), next);
      } catch (error) {
        if (!(error instanceof HttpError && error.status < 500)) {
          errorType = error instanceof Error ? error.name : undefined;
          span.recordException(error instanceof Error ? error : String(error));
        }
        throw error;
      }
    },
  };
}

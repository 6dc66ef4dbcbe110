import type { Span } from '@opentelemetry/api';
import type { OwnContext } from '../context/context.js';
import { HttpError } from '../http/errors.js';
import { requirePeer } from '../http/lazy.js';
import type { MiddlewareHooks } from '../routing/types.js';
import type { Request } from '../transport/exchange.js';
import { CLIENT_LEFT, isAbort, recordedStatus } from '../transport/failure.js';

type Api = typeof import('@opentelemetry/api');

/** A request has one server span, however often tracing() is added. */
const traced = new WeakSet<Request>();

const KNOWN_METHODS = /^(GET|HEAD|POST|PUT|DELETE|CONNECT|OPTIONS|TRACE|PATCH|QUERY)$/;

/** OpenTelemetry's semantic conventions for HTTP server spans. The query is left out, since it often holds tokens. */
function attributesOf(req: Request): Record<string, string | number | undefined> {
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

  function start({ req, res }: OwnContext): {
    span: Span;
    parent: typeof ROOT_CONTEXT;
    failure: { errorType?: string };
  } {
    const parent = propagation.extract(ROOT_CONTEXT, req.headers);
    const method = KNOWN_METHODS.test(req.method) ? req.method : 'HTTP';
    const options = { kind: SpanKind.SERVER, attributes: attributesOf(req) };
    const span = trace.getTracer('picoveb').startSpan(req.route ? `${method} ${req.route}` : method, options, parent);
    const failure: { errorType?: string } = {};
    traced.add(req);
    req.exchange.atHead(() => {
      const status = recordedStatus(req.exchange, res);
      // By the conventions, a span has a status code only if one was sent.
      if (status !== CLIENT_LEFT) span.setAttribute('http.response.status_code', status);
      if (status >= 500) {
        span.setStatus({ code: SpanStatusCode.ERROR }).setAttribute('error.type', failure.errorType ?? `${status}`);
      }
      span.end();
    });
    return { span, parent, failure };
  }

  return {
    async around(ctx: OwnContext, next) {
      if (traced.has(ctx.req)) return next();
      const { span, parent, failure } = start(ctx);
      try {
        await context.with(trace.setSpan(parent, span), next);
      } catch (error) {
        if (!(error instanceof HttpError && error.status < 500) && !isAbort(ctx.req.exchange, error)) {
          failure.errorType = error instanceof Error ? error.name : undefined;
          span.recordException(error instanceof Error ? error : String(error));
        }
        throw error;
      }
    },
    // For a request that was refused before it came here, such as one with a broken path.
    after(ctx: OwnContext) {
      if (!traced.has(ctx.req)) start(ctx);
    },
  };
}

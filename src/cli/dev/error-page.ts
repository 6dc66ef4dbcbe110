import type { App } from '../../app/app.js';
import type { Context, OwnContext } from '../../context/context.js';
import { HttpError } from '../../http/errors.js';
import { escapeHtml } from '../../http/problem.js';
import type { Reply } from '../../http/reply.js';
import { REGISTRY } from '../../routing/registry.js';
import { describeFailure, type Failure, failureOf, type Place } from '../failure.js';

const STYLE = `:root { color-scheme: light dark }
body { font-family: system-ui; margin: 3rem auto; max-width: 60rem; padding: 0 1rem }
h1 { color: #d33; font-size: 1.4rem; overflow-wrap: anywhere }
pre { background: #8881; border-radius: 6px; line-height: 1.5; overflow-x: auto; padding: 1rem }
mark { background: #d333; color: inherit; display: inline-block; min-width: 100% }`;

function placeHtml({ file, line, excerpt }: Place): string {
  const lines = excerpt.map(([number, text]) => {
    const html = `${`${number}`.padStart(4)}  ${escapeHtml(text)}`;
    return number === line ? `<mark>${html}</mark>` : html;
  });
  return `<p>${escapeHtml(file)}:${line}</p><pre>${lines.join('\n')}</pre>`;
}

function pageOf({ message, place, stack }: Failure): string {
  const [title, ...rest] = escapeHtml(message).split('\n');
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>${title}</title><style>${STYLE}</style>
<h1>${title}</h1>${rest.length > 0 ? `<pre>${rest.join('\n')}</pre>` : ''}${place ? placeHtml(place) : ''}
${stack ? `<details><summary>Stack</summary><pre>${escapeHtml(stack)}</pre></details>` : ''}
<p>This page comes from <code>picoveb dev</code>, and reloads when you save.</p>`;
}

export function showFailure(ctx: Context, failure: Failure): Reply {
  if (/\btext\/html\b/i.test(ctx.req.header('accept') ?? '')) return ctx.html(pageOf(failure), 500);
  ctx.setHeader('Content-Type', 'application/problem+json');
  return ctx.json({ title: 'Internal Server Error', detail: describeFailure(failure), status: 500 }, 500);
}

/** For the unexpected errors that the app's own onError leaves unanswered. */
export function addErrorPage(app: App): void {
  const own = app[REGISTRY].onError;
  app.onError(async function (ctx, error) {
    const result = await own?.call(this, ctx as OwnContext, error);
    const answered = result !== undefined || ctx.res.responded || error instanceof HttpError;
    return answered ? result : showFailure(ctx, failureOf(error));
  });
}

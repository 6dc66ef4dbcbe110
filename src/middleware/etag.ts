import { createHash } from 'node:crypto';
import type { OwnContext } from '../context/context.js';
import { BodySource } from '../http/body-source.js';
import { HttpError } from '../http/errors.js';
import { field } from '../http/field.js';
import { markNotModified, representationOf } from '../http/representation.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { failedPrecondition } from '../static/conditions.js';

/** Tags a 200 whose body is in memory with the body's hash, and answers 304 to a client that has it. */
export function etag(): MiddlewareHooks {
  return {
    after({ req, res }: OwnContext) {
      const { content } = res;
      if (res.code !== 200 || (req.method !== 'GET' && req.method !== 'HEAD')) return;
      let tag = res.header('etag');
      if (tag === undefined) {
        if (content === undefined || content instanceof BodySource) return;
        // A handler for HEAD may leave its body out, and the tag of nothing is not that body's.
        if (req.method === 'HEAD' && content.length === 0) return;
        tag = `"${createHash('sha256').update(content).digest('base64url').slice(0, 27)}"`;
        res.set(field('ETag', tag, true));
      }
      const failed = failedPrecondition(req, { etag: tag, modified: undefined });
      if (failed === 412) throw new HttpError(412);
      if (!failed) return;
      const representation = representationOf(res);
      res.body = undefined;
      res.status = 304;
      markNotModified(res, representation);
    },
  };
}

import { createHmac, timingSafeEqual } from 'node:crypto';
import { App, type Context, HttpError } from 'picoveb';
import { GitHub } from './github.js';
import { describe, mentionedIn } from './issues.js';
import { type Comment, Signer, withoutMark } from './signature.js';

interface PullRequest {
  commits_url: string;
  comments_url: string;
}

const { WEBHOOK_SECRET: secret, GITHUB_TOKEN: token, GITHUB_LOGIN: login, BUGZILLA_URL: bugzilla } = process.env;
if (!secret || !token || !login || !bugzilla) {
  throw new Error("Set WEBHOOK_SECRET, GITHUB_TOKEN, GITHUB_LOGIN (the token's user) and BUGZILLA_URL");
}
const github = new GitHub(process.env.GITHUB_API ?? 'https://api.github.com', token);
const signer = new Signer(secret, login);

const checkSignature = async (ctx: Context): Promise<void> => {
  const expected = createHmac('sha256', secret)
    .update(await ctx.req.bytes())
    .digest();
  const given = Buffer.from(ctx.req.header('x-hub-signature-256')?.replace('sha256=', '') ?? '', 'hex');
  if (given.length !== expected.length || !timingSafeEqual(given, expected)) throw new HttpError(401, 'Bad signature');
};

const updateComment = async ({ commits_url, comments_url }: PullRequest): Promise<void> => {
  const commits = await github.list<{ commit: { message: string } }>(commits_url);
  const table = await describe(mentionedIn(commits.map(({ commit }) => commit.message)), bugzilla.replace(/\/$/, ''));
  const [own, copy] = signer.signed(await github.list<Comment>(comments_url), comments_url);
  // Were the comment deleted, a copy would pass for it from then on.
  const text = table ?? (copy && 'The commits mention no issue.');
  if (!own) {
    if (text) await github.send('POST', comments_url, { body: signer.sign(text, comments_url) });
  } else if (!text) await github.send('DELETE', own.url);
  else if (text !== withoutMark(own.body)) await github.send('PATCH', own.url, { body: signer.sign(text, own.url) });
};

const running = new Map<string, Promise<void>>();

/** One update at a time for a pull request, or two pushes in quick succession would each create the comment. */
function enqueue(pull: PullRequest): Promise<void> {
  const key = pull.comments_url;
  const update = () => updateComment(pull);
  const work: Promise<void> = (running.get(key)?.then(update, update) ?? update()).finally(() => {
    if (running.get(key) === work) running.delete(key);
  });
  running.set(key, work);
  return work;
}

export default new App().post('/github_hook', { use: checkSignature, bodyLimit: 25 * 1024 * 1024 }, async (ctx) => {
  const event = ctx.req.header('x-github-event');
  if (event === 'ping') return 'pong';
  // A webhook can be set to send JSON, or a form that holds it.
  const isForm = ctx.req.header('content-type')?.includes('urlencoded');
  const { action, pull_request } = JSON.parse(
    isForm ? `${(await ctx.req.form()).get('payload')}` : await ctx.req.text(),
  );
  if (event !== 'pull_request' || !['opened', 'reopened', 'synchronize', 'closed'].includes(action)) return 'ignored';
  ctx.waitUntil(enqueue(pull_request));
  return ctx.text('handled', 202);
});

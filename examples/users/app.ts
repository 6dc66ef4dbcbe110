import { fileURLToPath } from 'node:url';
import { App, type Context, HttpError, type Input } from 'picoveb';
import { Views } from 'picoveb/templates';
import { fields, input, method, objectId, path, serveOpenApi, validEmail, validUsername } from 'picoveb/web';
import { z } from 'zod';
import { openSql, postgres, sqlite } from './sql.js';
import { type Store, User } from './store.js';

const text = z
  .string()
  .trim()
  .min(1)
  .max(100)
  .regex(/^\P{Cc}*$/u, 'must be one line of text');
const NewUser = fields({
  username: validUsername(),
  email: validEmail(),
  fullname: text,
  age: z.number().int().min(0).max(199).optional(),
  location: text.optional(),
  gender: text.toLowerCase().optional(),
});
const ById = fields({ id: objectId() });

class Users {
  constructor(private readonly store: Store) {}

  @input({ docs: false })
  index(ctx: Context) {
    return ctx.render('index.dt');
  }

  @input({ response: z.array(User), docs: { summary: 'List the users' } })
  getUserlist() {
    return this.store.list();
  }

  @path('adduser')
  @input({ body: NewUser, response: User, status: 201, docs: { summary: 'Add a user' } })
  async addUser(_ctx: Context, { body }: Input<{ body: typeof NewUser }>) {
    const { age = null, location = null, gender = null } = body;
    const user = await this.store.add({ ...body, age, location, gender });
    if (!user) throw new HttpError(409, 'That user name is taken');
    return user;
  }

  @method('DELETE')
  @path('deleteuser/:id')
  @input({ params: ById, status: 204, docs: { summary: 'Delete a user' } })
  async pullOutUser(ctx: Context, { params }: Input<{ params: typeof ById }>) {
    return (await this.store.remove(params.id)) ? ctx.noContent() : ctx.notFound();
  }
}

async function openStore(): Promise<Store> {
  const { DATABASE_URL: url, DATABASE_FILE: file = fileURLToPath(new URL('users.sqlite', import.meta.url)) } =
    process.env;
  if (url?.startsWith('mongodb')) return (await import('./mongo.js')).openMongo(url);
  return openSql(await (url ? postgres(url) : sqlite(file)));
}

const store = await openStore();
const app = new App({ views: new Views({ root: new URL('views', import.meta.url) }) });
app.register(new Users(store), { prefix: '/users' });
app.get('/', { docs: false }, (ctx) => ctx.redirect('/users'));
app.static('/', new URL('public', import.meta.url));
serveOpenApi(app, { title: 'Users', page: '/docs' });
app.onClose(() => store.close());

export default app;

import { ObjectId } from 'bson';
import type { Store, User } from './store.js';

/** Both databases take the same SQL, with parameters written $1, $2 and so on. */
interface Database {
  query<Row>(sql: string, values?: unknown[]): Promise<Row[]>;
  close(): unknown;
}

export async function postgres(connectionString: string): Promise<Database> {
  const { Pool } = await import('pg');
  const pool = new Pool({ connectionString, max: 10, connectionTimeoutMillis: 5000 });
  // An idle connection that breaks is replaced, and must not end the process.
  pool.on('error', (error) => console.error(`PostgreSQL: ${error.message}`));
  return { query: async (sql, values) => (await pool.query(sql, values)).rows, close: () => pool.end() };
}

export async function sqlite(file: string): Promise<Database> {
  const { default: Sqlite } = await import('libsql');
  const db = new Sqlite(file);
  db.exec('pragma busy_timeout = 5000');
  return {
    query: async (sql, values = []) => db.prepare(sql.replaceAll('$', '?')).all(values) as never,
    close: () => db.close(),
  };
}

export async function openSql(db: Database): Promise<Store> {
  await db.query(`create table if not exists users (
    id text primary key, username text not null, email text not null, fullname text not null, age integer, location text
  )`);
  await db.query('create unique index if not exists usernames on users (lower(username))');
  // SQLite has no "add column if not exists".
  await db.query('alter table users add column gender text').catch(() => db.query('select gender from users limit 0'));
  return {
    list: () => db.query<User>('select * from users order by id'),
    async add({ username, email, fullname, age, location, gender }) {
      const [user] = await db.query<User>(
        'insert into users values ($1, $2, $3, $4, $5, $6, $7) on conflict do nothing returning *',
        [new ObjectId().toHexString(), username, email, fullname, age, location, gender],
      );
      return user;
    },
    remove: async (id) =>
      (await db.query('delete from users where id = $1 returning id', [id.toHexString()])).length > 0,
    close: () => db.close(),
  };
}

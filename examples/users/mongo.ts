import { MongoClient, MongoServerError, ObjectId, type WithId } from 'mongodb';
import type { Store, User } from './store.js';

/** Other programs may write to the collection, and leave out what is optional. */
type Stored = Pick<User, 'username' | 'email' | 'fullname'> & Partial<Pick<User, 'age' | 'location' | 'gender'>>;

const DUPLICATE_KEY = 11000;

function toUser({ _id, age = null, location = null, gender = null, ...rest }: WithId<Stored>): User {
  return { ...rest, id: String(_id), age, location, gender };
}

export async function openMongo(url: string): Promise<Store> {
  const client = await MongoClient.connect(url, { maxPoolSize: 10, serverSelectionTimeoutMS: 5000 });
  const users = client.db().collection<Stored>('userlist');
  // Strength 2 compares without letter case.
  await users.createIndex(
    { username: 1 },
    { name: 'usernames', unique: true, collation: { locale: 'en', strength: 2 } },
  );
  return {
    list: () => users.find().sort('_id').map(toUser).toArray(),
    async add(user) {
      const document = { ...user, _id: new ObjectId() };
      try {
        await users.insertOne(document);
        return toUser(document);
      } catch (error) {
        if (error instanceof MongoServerError && error.code === DUPLICATE_KEY) return undefined;
        throw error;
      }
    },
    // A filter reads an object such as { $ne: null } as an operator. After $eq, whatever comes is a value.
    remove: async (id) => (await users.deleteOne({ _id: { $eq: new ObjectId(id.toHexString()) } })).deletedCount > 0,
    close: () => client.close(),
  };
}

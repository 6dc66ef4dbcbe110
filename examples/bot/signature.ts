import { createHmac } from 'node:crypto';

export interface Comment {
  url: string;
  body: string;
  user: { login: string } | null;
  created_at: string;
  updated_at: string;
}

const MARK = / <!-- bot:[0-9a-f]{32} -->/;

export const withoutMark = (body: string): string => body.replace(MARK, '');

/** The account may be a person's, and anyone can copy a text. So the bot signs each comment, for its place. */
export class Signer {
  private readonly key: Buffer;

  constructor(
    secret: string,
    private readonly login: string,
  ) {
    // A key of its own, so that no published mark is a part of a webhook's signature.
    this.key = createHmac('sha256', secret).update('comments').digest();
  }

  /** `place` is the URL that the text is sent to: the list for a new comment, and afterwards the comment. */
  sign(text: string, place: string): string {
    const digest = createHmac('sha256', this.key).update(`${place}\n${text}`).digest('hex').slice(0, 32);
    // Inside the last cell of a table's head, where it does not show.
    return text.replace(/( \|)?$/m, ` <!-- bot:${digest} -->$1`);
  }

  /** The first is the bot's. Any others are exact copies, made under its account. */
  signed(comments: Comment[], listUrl: string): Comment[] {
    const isFor = ({ body }: Comment, place: string): boolean => body === this.sign(withoutMark(body), place);
    const mine = comments.filter(({ user }) => user?.login.toLowerCase() === this.login.toLowerCase());
    return [
      ...mine.filter((comment) => isFor(comment, comment.url)),
      // An older comment into which the text was pasted has been edited.
      ...mine.filter((comment) => isFor(comment, listUrl) && comment.updated_at === comment.created_at),
    ];
  }
}

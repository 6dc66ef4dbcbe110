/** Every released commit. Its exports must still exist, and what it stores must still open. */
export const RELEASES = [{ commit: '1303978' }, { commit: '6f18b6d', notesRotations: true }];

/** The release whose tests, examples and manual run against today's build. */
export const SUITE = RELEASES[0].commit;

import { Note } from '../http/note.js';

/** Runs once, on a request's final response: after all after-middleware, and whichever way that response came about. */
export const lastSteps = new Note<{ conclude(): Promise<void> | undefined } | undefined>();

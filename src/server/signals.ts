/** On Windows, SIGBREAK is Ctrl+Break and what service managers send, and SIGHUP says that the console is closing. */
export const STOP_SIGNALS = ['SIGTERM', 'SIGINT', ...(process.platform === 'win32' ? ['SIGBREAK', 'SIGHUP'] : [])];

export type { CostLimit, CostOptions } from './cost.js';
export { decrypt, encrypt } from './encrypt.js';
export { PasswordError, type PasswordErrorCode } from './error.js';
export { type HashOptions, hashPassword, needsRehash, verifyPassword } from './hash.js';
export { randomSalt } from './salt.js';

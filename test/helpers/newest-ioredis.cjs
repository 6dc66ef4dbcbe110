// Given to --require in NODE_OPTIONS, it makes "ioredis" mean the newest major version, in child processes too.
const Module = require('node:module');

const newest = require.resolve('ioredis-6');
const resolve = Module._resolveFilename;
Module._resolveFilename = function (name, ...rest) {
  return name === 'ioredis' ? newest : resolve.call(this, name, ...rest);
};

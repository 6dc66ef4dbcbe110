// picoveb/node: the bridges to code that is written for node:http.
export { type NodeListener, toNode } from './to-node.js';

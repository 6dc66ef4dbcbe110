// picoveb/node: the bridges to code that is written for node:http.
export { fromNode, type NodeMiddleware, nodeOf } from './from/from-node.js';
export { type NodeListener, toNode } from './to-node.js';

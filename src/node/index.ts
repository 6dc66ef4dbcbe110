// picoveb/node: the bridges to code that is written for node:http.
export {};

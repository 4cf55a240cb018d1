// What a job throws and a channel fails with, by name.
import { Mutex, TimeoutError } from 'threadgate';

const failed = (fields) => Object.assign(new Error('failed'), fields);
const refuse = () => JSON.parse('{');

class Coded extends RangeError {
  get code() {
    return 'E_GETTER';
  }
}

class Row {
  id = 7;
  inner = new Coded('inner');
}

export const THROWN = {
  'a code in a getter': () => new Coded('failed'),
  'hidden fields': () => Object.defineProperty(new TypeError('failed', { cause: 1 }), 'hidden', { value: [2] }),
  "the library's class": () => new TimeoutError('slow', { cause: new AggregateError([new Coded('one')], 'all') }),
  'a DOMException': () => AbortSignal.abort().reason,
  'a class instance': () => failed({ row: new Row(), list: new (class extends Set {})([new Coded('member')]) }),
  'built-in data': () => failed({ at: new Date(5), map: new Map([[1n, /a/g]]), bytes: Uint16Array.of(1, 2) }),
  'a function and a symbol': () => failed({ config: { retry() {}, tag: Symbol(), url: '/a' }, cache: new WeakMap() }),
  'getters that throw': () => {
    const list = Object.defineProperty([0, { a: { b: { c: 1 } } }], 0, { get: refuse });
    return Object.defineProperties(failed({ list }), { body: { get: refuse }, stack: { get: refuse } });
  },
  proxies() {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    return failed({ proxy, deep: { in: { keyless: new Proxy({}, { ownKeys: refuse }), kept: 1 } } });
  },
  'cycles and shared parts'() {
    const error = failed({ row: new Row() });
    return Object.assign(error, { self: error, again: error.row });
  },
  'no error': () => ({ status: 5, errors: [new Coded('one')] }),
};

export function raise(name) {
  throw THROWN[name]();
}

export function raiseWithHostObjects() {
  throw failed({ blob: new Blob(['hi']), mutex: new Mutex(), bytes: Buffer.from('hi'), retry() {} });
}

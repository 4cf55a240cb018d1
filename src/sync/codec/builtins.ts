let names: WeakMap<object, string> | undefined;

/**
 * The name of the built-in class that `prototype` belongs to, or '' for a user's class or subclass. It goes by name
 * because `instanceof` admits subclasses and turns away other realms, such as a test runner's sandbox.
 */
export function builtinName(prototype: object): string {
  names ??= new WeakMap();
  let name = names.get(prototype);
  if (name === undefined) {
    name = nameOfClass(prototype);
    names.set(prototype, name);
  }
  return name;
}

function nameOfClass(prototype: object): string {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type !== 'function' || type.prototype !== prototype) return '';
  // Node's Buffer is a subclass, but one that stands for plain bytes.
  if (Object.hasOwn(type, 'isBuffer') && builtinName(Object.getPrototypeOf(prototype)) === 'Uint8Array') {
    return 'Uint8Array';
  }
  return /\{\s*\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(type)) ? type.name : '';
}

export function isDetachedBuffer(buffer: ArrayBuffer): boolean {
  if (buffer.byteLength > 0) return false;
  if (buffer.detached !== undefined) return buffer.detached;
  // Node 20 has no `detached`.
  try {
    new Uint8Array(buffer);
    return false;
  } catch {
    return true;
  }
}

export function define(object: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}

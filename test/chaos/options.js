/** One of the `values` of `parseArgs` as a number. A typing error must not become a run that checks nothing. */
export function numberOption(values, name, fallback, min = 0, max = Infinity) {
  const number = values[name] === undefined ? fallback : Number(values[name]);
  if (number >= min && number <= max) return number;
  throw new RangeError(`--${name} must be a number from ${min} to ${max}, got ${values[name]}`);
}

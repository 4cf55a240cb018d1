import * as prettier from 'prettier';

export async function format(text, filepath) {
  return prettier.format(text, { ...(await prettier.resolveConfig(filepath)), filepath });
}

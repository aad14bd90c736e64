// The same request as a command for a POSIX shell.

import { address } from "./api.js";
import { hasKey } from "./key.js";

const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function curl(path, query, ...rest) {
  const key = hasKey() ? ['-H "Authorization: Bearer $SPIKEGAP_API_KEY"'] : [];
  return [`curl ${quoted(address(path, query))}`, ...key, ...rest].join(" \\\n  ");
}

/** A source with a `path` is on the server, and the command fetches it from there. */
export function curlForFile(path, query, source) {
  if (source.path) return `curl -s ${quoted(address(source.path))} |\n${curl(path, query, "--data-binary @-")}`;
  return curl(path, query, `--data-binary ${quoted(`@./${source.file.name}`)}`);
}

export const curlForJson = (path, query, json) => curl(path, query, `--json ${quoted(JSON.stringify(json))}`);

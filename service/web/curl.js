// The same request as a command for a POSIX shell.

import { address } from "./api.js";
import { hasKey } from "./key.js";

const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function curl(path, query, ...rest) {
  const key = hasKey() ? ['-H "Authorization: Bearer $SPIKEGAP_API_KEY"'] : [];
  return [`curl ${quoted(address(path, query))}`, ...key, ...rest].join(" \\\n  ");
}

/** A source with a `path` is on the server, and the command fetches it from there. */
export function curlForFile(path, query, source, { sideTables }) {
  const fetching = source.path ? `curl -s ${quoted(address(source.path))} |\n` : "";
  const sides = Object.entries(sideTables).map(([name, file]) => formPart(name, file));
  if (sides.length)
    return fetching + curl(path, query, source.path ? "-F file=@-" : formPart("file", source.file), ...sides);
  return fetching + curl(path, query, `--data-binary ${source.path ? "@-" : quoted(`@./${source.file.name}`)}`);
}

/** curl reads a comma or a semicolon in a form's file name as its own syntax, unless the name is in double quotes. */
function formPart(name, file) {
  const path = `./${file.name}`;
  return `-F ${quoted(`${name}=@${/^[\w./-]+$/.test(path) ? path : `"${path.replace(/["\\]/g, "\\$&")}"`}`)}`;
}

export const curlForJson = (path, query, json) => curl(path, query, `--json ${quoted(JSON.stringify(json))}`);

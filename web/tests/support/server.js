/** A plain file server for the built page, under a path of its own. */

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";

export const BUILT = new URL("../../../target/web/", import.meta.url);
const PATH = "/some/where/";
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };

/** Some hosts redirect `index.html` to its folder. */
export async function serve(redirectsIndex) {
  const served = new Map();
  const server = createServer(async ({ url }, response) => {
    const name = url.slice(PATH.length) || "index.html";
    if (redirectsIndex && url.endsWith("/index.html")) return response.writeHead(308, { location: PATH }).end();
    try {
      if (!url.startsWith(PATH)) throw new Error("outside");
      const bytes = await readFile(new URL(name, BUILT));
      served.set(name, bytes);
      response.writeHead(200, { "content-type": TYPES[extname(name)] ?? "application/octet-stream" }).end(bytes);
    } catch {
      response.writeHead(404).end();
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}${PATH}`, served, close };
}

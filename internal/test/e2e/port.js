import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

/** Returns a port below those that the kernel hands out, so that it stays free until it is used. */
export async function freePort() {
  for (;;) {
    const port = randomInt(10_100, 32_000); // browsers refuse 10080
    const server = createServer().listen(port, "127.0.0.1");
    if (await once(server, "listening").catch(() => false)) return once(server.close(), "close").then(() => port);
  }
}

// Usage: node session.js LIBRARY PORT [SECRET]
// Connects with the library's defaults, runs a few commands, and prints their replies as JSON.
const [library, port, password] = process.argv.slice(2);
const host = "127.0.0.1";

function fail(error) {
  console.error(error.message);
  process.exit(1);
}

async function connect() {
  if (library === "redis") {
    const client = require("redis").createClient({ socket: { host, port: Number(port) }, password });
    await client.on("error", fail).connect();
    return { client, call: (...words) => client.sendCommand(words) };
  }
  const Client = require(library);
  const client = new Client({ host, port: Number(port), password }).on("error", fail);
  return { client, call: (...words) => client.call(...words) };
}

async function main() {
  const { client, call } = await connect();
  const replies = [await client.ping(), await client.set(library, "stored")];
  replies.push(...await Promise.all([client.get(library), client.get("absent")]));
  replies.push(await call("MGET", "absent", library), await client.del(library));
  await call("CLIENT", "SETNAME", "tester");
  replies.push(await call("CLIENT", "GETNAME"));
  console.log(JSON.stringify(replies));
  await client.quit();
}

main().catch(fail);

const { readFileSync } = require("fs");

const options = { host: "127.0.0.1", port: process.argv[2], servername: "localhost" };
const files = { ca: readFileSync("ca.crt"), cert: readFileSync("tls.crt"), key: readFileSync("tls.key") };
require("https").get({ ...options, ...files, agent: false }, (response) => response.pipe(process.stdout));

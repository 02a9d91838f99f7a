// Makes npm's solc answer the two commands of a native solc that py-solc-x and forge use.
// Usage: node solc.js SOLC_PACKAGE_FOLDER (--version | --standard-json)
const path = require("path");

const [folder, ...flags] = process.argv.slice(2);
if (flags.includes("--version")) {
  // Read from the manifest, because loading the compiler takes a second.
  const { version } = require(path.join(folder, "package.json"));
  console.log(`solc, the solidity compiler commandline interface\nVersion: ${version}+commit.00000000.Emscripten.clang`);
} else if (flags.includes("--standard-json")) {
  const chunks = [];
  process.stdin.on("data", (chunk) => chunks.push(chunk));
  process.stdin.on("end", () => console.log(require(folder).compile(Buffer.concat(chunks).toString())));
} else {
  console.error("Only --version and --standard-json are supported.");
  process.exitCode = 2;
}

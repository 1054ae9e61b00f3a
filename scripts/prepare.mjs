// npm runs this to pack a checkout or to install from git, which both need a build. It also runs it after installing a
// checkout's own dependencies, where the build can wait for `npm start` or `npm test`, and on packing an installed copy.
import { existsSync } from "node:fs";
import { join } from "node:path";

const { npm_command, npm_config_ignore_scripts, npm_package_resolved, _PACOTE_NO_PREPARE_ } = process.env;
const isCheckout = existsSync(join(import.meta.dirname, "ready.mjs"));
// npm sets the first for a package that it fetches or packs, and the second in its clone of a git dependency.
const isForOthers = Boolean(npm_package_resolved || _PACOTE_NO_PREPARE_);
const isOwnInstall = ["ci", "install"].includes(npm_command) && !isForOthers;

// npm 10 runs this in spite of --ignore-scripts.
if (isCheckout && !isOwnInstall && npm_config_ignore_scripts !== "true") await import("./ready.mjs");

import { execFile } from "node:child_process";
import * as fs from "node:fs";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { beforeEach, describe, expect, test } from "vitest";
import { MIB } from "../../core/limits.ts";
import { fileError } from "../../core/store/file-errors.ts";
import { renameIf } from "../../core/store/file-lock.ts";
import { lockPathFor, tempPathFor } from "../../core/store/file-names.ts";
import { FileStore } from "../../core/store/file-store.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { bytes, describeStore, failure } from "./conformance.ts";
import { tempFolder } from "./temp-folder.ts";

const root = tempFolder();
const store = new FileStore();
let folder;
const at = (path) => join(folder, path);
const names = async (path) =>
  (await listAll(store, at(path))).map(({ url }) => url.slice(folder.length + 1)).sort();

beforeEach(() => {
  folder = fs.mkdtempSync(join(root, "test-"));
});

/** Runs a module in a process of its own, with the store's exports in scope. */
function inProcess(source) {
  const imports = { FileStore: "file-store", readAll: "store", renameIf: "file-lock" };
  const header = Object.entries(imports).map(
    ([name, file]) => `import { ${name} } from "${new URL(`../../core/store/${file}.ts`, import.meta.url)}";`,
  );
  const flags = ["--import", "tsx", "--input-type=module", "--eval"];
  return promisify(execFile)(process.execPath, [...flags, [...header, source].join("\n")]);
}

describeStore("FileStore", () => ({ store: new FileStore(), root }));

describe("working files", () => {
  test("start with a dot, and do not end as the target does", async () => {
    await store.stage(at("part.csv"), bytes("x"));
    let midway;
    async function* looking() {
      yield bytes("x");
      midway = fs.readdirSync(folder);
    }
    await store.put(at("other.csv"), looking());
    expect(midway).toEqual(Array(2).fill(expect.stringMatching(/^\..*\.fanwise-(temp|staged)$/)));
  });

  test("are gone after writes that succeed, are refused or break", async () => {
    async function* breaking() {
      yield bytes("x");
      throw new Error("broke");
    }
    await store.put(at("file"), bytes("x"), { ifAbsent: true });
    await expect(store.put(at("file"), bytes("y"), { ifAbsent: true })).rejects.toThrow("already exists");
    await expect(store.put(at("file"), breaking())).rejects.toThrow("broke");
    await expect(store.stage(at("file"), breaking())).rejects.toThrow("broke");
    await store.stage(at("file-tag"), bytes("x"));
    await store.discard(folder, "tag");
    expect(fs.readdirSync(folder)).toEqual(["file"]);
  });
});

describe("conditional puts across processes", () => {
  test("lose no increment of a shared counter", async () => {
    await store.put(at("counter"), bytes("1000"));
    const count = `
      import { readdirSync, writeFileSync } from "node:fs";
      const store = new FileStore(), url = ${JSON.stringify(at("counter"))};
      writeFileSync(url + process.pid, "");
      while (readdirSync(${JSON.stringify(folder)}).length < 4) await new Promise((go) => setTimeout(go, 2));
      for (let done = 0; done < 150; ) {
        try {
          const { version } = await store.head(url);
          const next = Number(await readAll(store, url, { version })) + 1;
          await store.put(url, Buffer.from(String(next)), { ifVersion: version });
          done++;
        } catch (error) {
          if (!["PRECONDITION_FAILED", "OBJECT_CHANGED"].includes(error.code)) throw error;
        }
      }`;
    await Promise.all([inProcess(count), inProcess(count), inProcess(count)]);
    expect(fs.readFileSync(at("counter"), "utf8")).toBe("1450");
  });

  test("go on after a process is killed while it holds the lock", async () => {
    const [temp, target] = [tempPathFor(at("file")), at("file")];
    fs.writeFileSync(temp, "dead");
    await expect(
      inProcess(
        `await renameIf(...${JSON.stringify([temp, target])}, () => process.kill(process.pid, "SIGKILL"));`,
      ),
    ).rejects.toMatchObject({ signal: "SIGKILL" });
    expect(fs.readdirSync(lockPathFor(target))).toHaveLength(1);
    expect(await names("")).toEqual([]);

    await store.put(target, bytes("alive"), { ifAbsent: true });
    expect(fs.readFileSync(target, "utf8")).toBe("alive");
    expect(await names("")).toEqual(["file"]);
  });

  test("make a holder that was evicted after its check look again", async () => {
    const [temp, target] = [tempPathFor(at("file")), at("file")];
    fs.writeFileSync(temp, "slow");
    const renamed = await renameIf(temp, target, () => {
      if (fs.existsSync(target)) return false;
      fs.renameSync(join(lockPathFor(target), basename(temp)), temp);
      fs.writeFileSync(target, "rival");
      return true;
    });
    expect([renamed, fs.readFileSync(target, "utf8")]).toEqual([false, "rival"]);
  });
});

describe("links", () => {
  beforeEach(async () => {
    await store.put(at("in/own"), bytes("x"));
    await store.put(at("outside/far"), bytes("far"));
    fs.symlinkSync(at("outside"), at("in/folder"));
    fs.symlinkSync(at("outside/far"), at("in/file"));
  });

  test("are followed by a listing, unless they loop or dangle", async () => {
    fs.symlinkSync(at("in"), at("outside/back"));
    fs.symlinkSync(".", at("in/here"));
    fs.symlinkSync("self", at("in/self"));
    fs.symlinkSync("nowhere", at("in/dangling"));
    expect(await names("in")).toEqual(["in/file", "in/folder/far", "in/own"]);
    expect(await store.head(at("in/file"))).toMatchObject({ size: 3 });
  });

  test("are removed, and what they point to is kept", async () => {
    fs.symlinkSync(at("outside"), at("alias"));
    await store.clear(`${at("alias")}/`);
    await store.delete([at("in/file")]);
    expect(await names("")).toEqual(["in/folder/far", "in/own", "outside/far"]);
    await store.clear(at("in"));
    expect(fs.readdirSync(folder, { recursive: true })).toEqual(["outside", "outside/far"]);
  });
});

describe("read", () => {
  test("gives chunks of up to 1 MiB", async () => {
    await store.put(at("file"), Buffer.alloc(2 * MIB + 5));
    const sizes = [];
    for await (const chunk of store.read(at("file"))) sizes.push(chunk.length);
    expect(sizes).toEqual([MIB, MIB, 5]);
  });

  test.each([
    ["truncated", (path) => fs.truncateSync(path, 10)],
    ["appended to", (path) => fs.appendFileSync(path, "more")],
    ["written over", (path) => fs.writeFileSync(path, "new", { flag: "r+" })],
  ])("notices a file that is %s in place", async (_, change) => {
    fs.writeFileSync(at("file"), Buffer.alloc(2 * MIB));
    fs.utimesSync(at("file"), 1000, 1000);
    const chunks = store.read(at("file"))[Symbol.asyncIterator]();
    await chunks.next();
    change(at("file"));
    await expect(chunks.next()).rejects.toMatchObject(failure("OBJECT_CHANGED", at("file")));
  });

  test("closes the file when left early", async () => {
    await store.put(at("file"), Buffer.alloc(2 * MIB));
    const before = fs.readdirSync("/dev/fd").length;
    for (let n = 0; n < 60; n++) {
      for await (const chunk of store.read(at("file"))) if (chunk.length > 0) break;
    }
    expect(fs.readdirSync("/dev/fd").length).toBeLessThanOrEqual(before);
  });

  test("takes a named pipe for no object, without waiting for a writer", async () => {
    await promisify(execFile)("mkfifo", [at("pipe")]);
    await expect(readAll(store, at("pipe"))).rejects.toMatchObject(failure("OBJECT_NOT_FOUND", at("pipe")));
    expect(await names("")).toEqual([]);
  });
});

describe("errors", () => {
  test.each([
    ["file/below", "a file where a folder is needed"],
    ["file/far/below", "a file where a folder is needed"],
    ["folder", "a folder has that name"],
    ["n".repeat(300), "too long"],
  ])("say why %.20s cannot be written", async (path, reason) => {
    await store.put(at("file"), bytes("x"));
    fs.mkdirSync(at("folder"));
    for (const condition of [undefined, { ifAbsent: true }]) {
      const error = await store.put(at(path), bytes("x"), condition).catch((error) => error);
      expect(error).toMatchObject(failure("STORE_FAILED", `Cannot write ${at(path)}: `));
      expect(error.message).toContain(reason);
    }
    expect(fs.readdirSync(folder).sort()).toEqual(["file", "folder"]);
  });

  // A test cannot fill a disk, and may run as a user whom no mode denies.
  test.each([
    ["EACCES", "STORE_DENIED", "permission is denied. Check the owner and mode"],
    ["EROFS", "STORE_DENIED", "the file system is read-only"],
    ["ENOSPC", "STORE_FAILED", "the disk is full. Free some space"],
    ["EMFILE", "STORE_FAILED", "this process has too many open files"],
    ["EIO", "STORE_FAILED", "as the system put it"],
  ])("put %s into words", (errno, code, words) => {
    const cause = Object.assign(new Error("as the system put it"), { code: errno });
    expect(fileError("write", "/data/out", cause)).toMatchObject({
      ...failure(code, `Cannot write /data/out: ${words}`),
      cause,
    });
  });
});

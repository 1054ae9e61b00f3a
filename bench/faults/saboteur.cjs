// Loaded ahead of a driver, and by it ahead of each worker. A worker notes its id, and kills itself where FAULT_KILLS says:
// `{ saves?, partition?, attempt?, at }`, the first that fits. `at` is a point, or a list from which the stage's id picks.
/* global require, __filename */
/* eslint-disable @typescript-eslint/no-require-imports */
const childProcess = require("node:child_process");
const fs = require("node:fs");
const http = require("node:http");

const note = (entry) => fs.appendFileSync(process.env.FAULT_NOTES, `${JSON.stringify(entry)}\n`);

function inDriver() {
  const { fork } = childProcess;
  childProcess.fork = (path, options) => {
    const worker = fork(path, { ...options, execArgv: [...options.execArgv, "--require", __filename] });
    note({ worker: worker.pid });
    return worker;
  };
}

function inWorker(kills) {
  let doom;
  function reach(point) {
    if (doom?.at !== point) return;
    note({ killed: doom });
    process.kill(process.pid, "SIGKILL");
  }

  const { emit, send } = process;
  process.emit = (event, payload, ...rest) => {
    if (event === "message" && typeof payload === "string") {
      const { stage, slices, attempt } = JSON.parse(payload).task;
      const saves = /files$/i.test(stage.output.kind);
      const task = { saves, partition: slices[0].partition, attempt: attempt.number };
      const kill = kills.find((each) =>
        Object.keys(task).every((key) => (each[key] ?? task[key]) === task[key]),
      );
      const points = [kill?.at].flat();
      doom = { stage: stage.id, at: points[stage.id % points.length] };
      reach("start");
    }
    return emit.call(process, event, payload, ...rest);
  };
  process.send = (message, ...rest) => {
    if (message.payload !== undefined) {
      // A task that only replies has no upload to be in the middle of.
      if (doom.at === "middle") doom.at = "end";
      reach("end");
    }
    return send.call(process, message, ...rest);
  };

  // The middle: half of the first write to a file of the store, or a first upload that has left but is unanswered.
  const { openSync, writeSync } = fs;
  const uploads = new Set();
  fs.openSync = (path, ...rest) => {
    const descriptor = openSync(path, ...rest);
    uploads[/\.fanwise-(temp|staged)$/.test(path) ? "add" : "delete"](descriptor);
    return descriptor;
  };
  fs.writeSync = (descriptor, bytes, ...rest) => {
    if (doom?.at === "middle" && uploads.has(descriptor)) {
      writeSync(descriptor, bytes, 0, bytes.length >> 1);
      reach("middle");
    }
    return writeSync(descriptor, bytes, ...rest);
  };
  const { request } = http;
  http.request = (options, ...rest) =>
    request(options, ...rest).on("finish", () => options.method === "PUT" && reach("middle"));
}

if (process.send === undefined) inDriver();
else inWorker(JSON.parse(process.env.FAULT_KILLS));
require("node:module").syncBuiltinESMExports();

// node read_ros2_bag.mjs FILE: decodes every message of a ROS 2 MCAP file with Foxglove's libraries,
// by the schemas in the file, and prints the channels and the messages as JSON.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { argv, stdout } from "node:process";

import rosmsg from "@foxglove/rosmsg";
import common from "@foxglove/rosmsg-msgs-common";
import serialization from "@foxglove/rosmsg2-serialization";
import { McapIndexedReader, TempBuffer } from "@mcap/core";

const layout = (type) =>
  type.definitions.map((field) => [field.type, field.name, !!field.isArray, field.arrayLength]);

// ROS ignores the schema and uses its own definitions, so the two must agree.
function parseStandardSchema(schema) {
  assert.equal(schema.encoding, "ros2msg");
  const types = rosmsg.parse(Buffer.from(schema.data).toString(), { ros2: true });
  for (const type of types) {
    const name = (type.name ?? schema.name).replace("/msg/", "/");
    // The parser has `time` built in, and the collection leaves it out.
    if (name === "builtin_interfaces/Time") continue;
    assert.deepEqual(layout(type), layout(common.ros2humble[name]), name);
  }
  return types;
}

const decompressHandlers = {
  zstd: (input) => new Uint8Array(execFileSync("zstd", ["-d"], { input, maxBuffer: 1 << 28 })),
};
const readable = new TempBuffer(new Uint8Array(readFileSync(argv[2])));
const bag = await McapIndexedReader.Initialize({ readable, decompressHandlers });
assert.equal(bag.header.profile, "ros2");

const topics = {};
const codecs = new Map();
for (const channel of bag.channelsById.values()) {
  assert.equal(channel.messageEncoding, "cdr");
  const schema = bag.schemasById.get(channel.schemaId);
  const types = parseStandardSchema(schema);
  const messages = [];
  topics[channel.topic] = { type: schema.name, ...Object.fromEntries(channel.metadata), messages };
  const reader = new serialization.MessageReader(types);
  codecs.set(channel.id, { reader, writer: new serialization.MessageWriter(types), messages });
}

for await (const record of bag.readMessages({ validateCrcs: true })) {
  const { reader, writer, messages } = codecs.get(record.channelId);
  const message = reader.readMessage(record.data);
  // Equal sizes show that the reader used every byte.
  assert.equal(writer.calculateByteSize(message), record.data.length);
  messages.push({ ...message, log_ns: String(record.logTime) });
}

// JSON has no infinity and no NaN, so they become strings.
function plain(key, value) {
  if (ArrayBuffer.isView(value)) return Array.from(value);
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}
stdout.write(JSON.stringify(topics, plain));

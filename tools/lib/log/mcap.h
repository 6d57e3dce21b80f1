/* Constants of the MCAP log format, which is specified at https://mcap.dev/spec. */
#pragma once

#define MCAP_MAGIC "\x89MCAP0\r\n"
enum { MCAP_MAGIC_BYTES = 8, MCAP_PREFIX_BYTES = 9 /* a record's opcode and length */ };

enum mcap_opcode {
    MCAP_HEADER = 1,
    MCAP_FOOTER = 2,
    MCAP_SCHEMA = 3,
    MCAP_CHANNEL = 4,
    MCAP_MESSAGE = 5,
    MCAP_CHUNK = 6,
    MCAP_MESSAGE_INDEX = 7,
    MCAP_CHUNK_INDEX = 8,
    MCAP_STATISTICS = 11,
    MCAP_METADATA = 12,
    MCAP_METADATA_INDEX = 13,
    MCAP_SUMMARY_OFFSET = 14,
    MCAP_DATA_END = 15,
};

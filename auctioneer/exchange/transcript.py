"""The transcript's line format: one JSON object per line, numbered, each with a checksum of all before it."""

import json
from typing import Any
from zlib import crc32

FORMAT = 2

Entry = dict[str, Any]

# `json.dumps` would build an encoder for every line.
compact = json.JSONEncoder(separators=(",", ":")).encode


def body(data: bytes) -> Entry:
    """A message as readable JSON if that keeps its bytes exactly, and as raw text otherwise."""
    try:
        message = json.loads(data)
        if compact(message).encode() == data:
            return {"message": message}
    except (ValueError, RecursionError):
        pass
    return {"raw": data.decode("latin-1")}


def data_of(entry: Entry) -> bytes:
    return compact(entry["message"]).encode() if "message" in entry else str(entry["raw"]).encode("latin-1")


def checksum(entry: Entry, previous: int) -> int:
    return crc32(compact({key: value for key, value in entry.items() if key != "check"}).encode(), previous)


class Transcript:
    """Numbers and seals entries. Whoever owns the file takes them from `entries`."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.length = 0
        self._check = 0

    def add(self, event: str, **fields: Any) -> int:
        self.length += 1
        entry = {"line": self.length, "event": event, **fields}
        self._check = entry["check"] = checksum(entry, self._check)
        self.entries.append(entry)
        return self.length

    def take(self) -> str:
        entries, self.entries = self.entries, []
        return "".join(compact(entry) + "\n" for entry in entries)

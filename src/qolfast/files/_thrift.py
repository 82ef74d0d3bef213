"""Parquet's Thrift structures as dictionaries. With no schema, unknown fields survive too."""

from __future__ import annotations

from io import BytesIO
from typing import Any

from thrift.protocol.TCompactProtocol import TCompactProtocol
from thrift.Thrift import TType

_SCALARS = {
    TType.BOOL: "Bool",
    TType.BYTE: "Byte",
    TType.I16: "I16",
    TType.I32: "I32",
    TType.I64: "I64",
    TType.DOUBLE: "Double",
    TType.STRING: "Binary",
}
_READERS = {kind: getattr(TCompactProtocol, f"read{name}") for kind, name in _SCALARS.items()}
_WRITERS = {kind: getattr(TCompactProtocol, f"write{name}") for kind, name in _SCALARS.items()}


class _Transport(BytesIO):
    readAll = BytesIO.read  # thrift's own loop, run for each byte, would double the time


class Struct(dict[int, Any]):
    """Values by field id. ``kinds`` has the Thrift type of each, and for a list its items' too."""

    __slots__ = ("kinds",)

    def __init__(self) -> None:
        self.kinds: dict[int, tuple[int, int | None]] = {}

    def drop(self, *fields: int) -> None:
        for field in fields:
            self.pop(field, None)


def _read(protocol: Any) -> Struct:
    struct = Struct()
    protocol.readStructBegin()
    while True:
        _, kind, field = protocol.readFieldBegin()
        if kind == TType.STOP:
            break
        item = None
        if kind == TType.LIST:
            item, size = protocol.readListBegin()
            struct[field] = [_READERS[item](protocol) for _ in range(size)]
            protocol.readListEnd()
        else:
            struct[field] = _READERS[kind](protocol)
        struct.kinds[field] = kind, item
        protocol.readFieldEnd()
    protocol.readStructEnd()
    return struct


def _write(protocol: Any, struct: Struct) -> None:
    protocol.writeStructBegin(None)
    for field, value in struct.items():
        kind, item = struct.kinds[field]
        protocol.writeFieldBegin(None, kind, field)
        if item is None:
            _WRITERS[kind](protocol, value)
        else:
            protocol.writeListBegin(item, len(value))
            for each in value:
                _WRITERS[item](protocol, each)
            protocol.writeListEnd()
        protocol.writeFieldEnd()
    protocol.writeFieldStop()
    protocol.writeStructEnd()


_READERS[TType.STRUCT], _WRITERS[TType.STRUCT] = _read, _write


def decode(content: bytes) -> Struct:
    return _read(TCompactProtocol(_Transport(content)))


def encode(struct: Struct) -> bytes:
    _write(TCompactProtocol(out := BytesIO()), struct)
    return out.getvalue()

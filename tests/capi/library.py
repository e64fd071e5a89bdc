"""The shared library, called through nothing but what its header declares."""

import re
import subprocess
import sys

import numpy as np
from cffi import FFI

from tests.support import ROOT

INCLUDE = ROOT / "rust" / "capi" / "include"
SHARED = {"win32": "eegtime.dll", "darwin": "libeegtime.dylib"}.get(sys.platform, "libeegtime.so")
HEADER = (INCLUDE / "eegtime.h").read_text("utf-8")
CONSTANTS = {name: int(text) for name, text in re.findall(r"#define EEGTIME_(\w+) (\d+)", HEADER)}
SCALARS = {"double": "f8", "int32_t": "i4", "int64_t": "i8", "uint32_t": "u4", "uint64_t": "u8"}


class RefusedError(Exception):
    """The status's name and the last error."""


class Library:
    def __init__(self, compiler, path):
        source = re.sub("#include.*", "", HEADER)
        self.ffi = FFI()
        self.ffi.cdef(subprocess.check_output([compiler, "-E", "-P", "-"], input=source, text=True))
        self.lib = self.ffi.dlopen(str(path))

    def call(self, name, *arguments):
        """Arrays stand for pointers to them, and None for null."""
        function = getattr(self.lib, f"eegtime_{name}")
        kinds = self.ffi.typeof(function).args
        if status := function(*map(self._argument, kinds, arguments)):
            name = self.ffi.typeof("eegtime_status").elements[status]
            raise RefusedError(f"{name}: {self.ffi.string(self.lib.eegtime_last_error()).decode()}")

    def _argument(self, kind, value):
        if isinstance(value, np.ndarray):
            return self.ffi.cast(kind, value.ctypes.data)
        return self.ffi.NULL if value is None else value

    def settings(self, kernel, **changes):
        settings = self.ffi.new(f"eegtime_{kernel}_settings *")
        self.call(f"{kernel}_defaults", settings, self.ffi.sizeof(settings[0]))
        for name, value in changes.items():
            setattr(settings, name, value)
        return settings

    def new(self, kernel, *arguments, **changes):
        out = self.ffi.new(f"eegtime_{kernel} **")
        self.call(f"{kernel}_new", *arguments, self.settings(kernel, **changes), out)
        return self.ffi.gc(out[0], getattr(self.lib, f"eegtime_{kernel}_free"))

    def block(self, chunk, **changes):
        """A view of an array shaped (channels, samples), with either axis contiguous."""
        interleaved = chunk.strides[0] == chunk.itemsize
        fields = {
            "data": self.ffi.cast("void *", chunk.ctypes.data),
            "bytes": np.ptp(np.lib.array_utils.byte_bounds(chunk)) if chunk.size else 0,
            "channels": chunk.shape[0],
            "samples": chunk.shape[1],
            "stride": chunk.strides[int(interleaved)] // chunk.itemsize,
            "format": CONSTANTS[chunk.dtype.name.upper()],
            "layout": CONSTANTS["INTERLEAVED" if interleaved else "CHANNEL_MAJOR"],
        }
        return self.ffi.new("eegtime_block *", fields | changes)

    def capacity(self, kernel, handle, samples):
        capacity = self.ffi.new("size_t *")
        self.call(f"{kernel}_capacity", handle, samples, capacity)
        return capacity[0]

    def records(self, struct, count):
        fields = self.ffi.typeof(f"eegtime_{struct}").fields
        kinds = [(name, SCALARS[field.type.cname]) for name, field in fields]
        return np.zeros(count, np.dtype(kinds, align=True))

    def collect(self, name, struct, capacity, *arguments):
        """The records from a function whose last arguments are a buffer, a capacity and a count."""
        out, count = self.records(struct, capacity), self.ffi.new("size_t *")
        self.call(name, *arguments, out, capacity, count)
        return out[: count[0]]

"""A stand-in for hidapi with one DLPC900 behind it, written from TI's guide.

It uses nothing of holodrive, and keeps a clock of its own, which `time.sleep` moves on.
"""

from collections import deque


class FakeBoard:
    def __init__(self):
        self.registers = {
            0x0100: b"\0",
            0x0101: b"Bad exposure\0",
            0x0205: bytes([0, 0, 2, 6]) + bytes(12),
            0x0206: b"\1DLP6500".ljust(32, b"\0"),
            0x1A00: b"\x08",
            0x1A01: b"\0",
            0x1A03: b"\0",
            0x1A0A: b"\1",
            0x1A1B: b"\1",
            0x1A31: bytes(6),
            0x1A37: b"\x08",
        }
        self.interfaces = [
            {"path": b"1-4:1.1", "interface_number": 1, "product_string": ""},
            {"path": b"1-4:1.0", "interface_number": 0, "product_string": "DLPC900"},
        ]
        self.cable, self.running, self.denied, self.silent = 2, False, False, False
        self.refuses, self.unplugged_after = set(), None
        self.messages, self.entries, self.replies = [], {}, deque()
        self.now_s, self.mode_changed_s, self.receiver_on_s = 0.0, -9.0, -9.0
        self.opened = None

    def sleep(self, seconds):
        self.now_s += seconds

    def enumerate(self, vendor, product):
        assert (vendor, product) == (0x0451, 0xC900)
        return self.interfaces

    def device(self):
        return self

    def open_path(self, path):
        if self.denied:
            raise OSError("open failed")
        self.opened = path

    def close(self):
        self.opened = None

    def read(self, length, timeout_ms):
        assert timeout_ms > 0, "hidapi would wait for ever"
        return list(self.replies.popleft()) if self.replies else []

    def write(self, report):
        report = bytes(report)
        assert self.opened.endswith(b".0") and len(report) == 65 and report[0] == 0
        if len(self.messages) == self.unplugged_after:
            return -1
        flags, sequence, length = report[1], report[2], report[3] + 256 * report[4]
        assert not any(report[5 + length :])
        self.messages.append(report[1 : 5 + length])
        command, data = report[5] + 256 * report[6], report[7 : 5 + length]
        if command in self.refuses:
            answer, self.registers[0x0100] = None, b"\x0e"
        else:
            answer = self._read(command) if flags & 0x80 else self._write(command, data)
        if flags & 0x40 and not self.silent:
            flags, answer = (flags | 0x20, b"") if answer is None else (flags, answer)
            self.replies.append(bytes([flags, sequence, len(answer), 0, *answer]).ljust(64, b"\0"))
        return 65

    @property
    def locked(self):
        return self.registers[0x1A01][0] == self.cable and self.now_s > self.receiver_on_s + 3

    def written(self, command):
        ours = (one for one in self.messages if one[4:6] == command.to_bytes(2, "little"))
        return [message[6:] for message in ours if not message[0] & 0x80]

    def planes(self):
        """The names of the video's bits, in the order shown."""
        channels = {0: "RGB", 4: "GRB"}[self.registers[0x1A37][0] >> 1]
        positions = [self.entries[n][11] >> 3 for n in range(self.registers[0x1A31][0])]
        return [f"{channels[position // 8]}{position % 8}" for position in positions]

    def _read(self, command):
        assert self.now_s >= self.mode_changed_s + 0.3, "read during a change of mode"
        if command == 0x1A0C:
            return bytes([self.running << 1 | self.locked * 0x18])
        return self.registers.get(command)

    def _write(self, command, data):
        mode = self.registers[0x1A1B][0]
        if command == 0x1A24:
            if mode == 0:
                return None
            self.running = data == b"\2"
        elif self.running:
            return None
        elif command == 0x1A1B:
            if data == b"\2" and not (mode == 0 and self.locked):
                return None
            self.mode_changed_s = self.now_s
        elif command == 0x1A34:
            if mode != 2:
                return None
            self.entries[data[0]] = data
        elif command == 0x1A01 and data != self.registers[command]:
            self.receiver_on_s = self.now_s
        self.registers[command] = data
        return b""

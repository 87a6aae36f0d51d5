"""The power fails at every write in turn, under LittleFS and on a disk that writes straight through."""

import json

import pytest

from on_micropython import run_on_micropython

SCENE = """
import json, os, vfs
from array import array
from ufault.service import store
from ufault.service.store import Store, records

class Cut(BaseException):
    pass

left = -1  # writes until the cut
torn = 0   # the share of the last write that still happens

def fuse(size):
    "How many of `size` bytes get written. After the cut, none."
    global left
    if left == 0:
        return 0
    left -= 1
    return int(size * torn) if left == 0 else size

def wave(number):
    return [array("H", [number + 7 * k + n for n in range(300)]) for k in range(6)]

def add(disk, number):
    list(disk.adding(number, {"terminal": "S"}, wave(number), {"answer": number}))

def state(disk):
    "The settings, and each event's answer. Any event that is there must be whole."
    events = {}
    for number in disk.numbers():
        with open(disk.path(number), "rb") as file:
            assert list(records(file, store.EVENT_MAGIC))[1] == b"".join(bytes(one) for one in wave(number))
        events[number] = disk.summary(number)[1]["answer"]
    return disk.settings(), events

OLD, NEW = b"o" * 700, b"n" * 900
def fill(disk):
    disk.save_settings(OLD)
    for number in range(1, 33):
        add(disk, number)

def cut_everywhere(restore, restart):
    global left, torn
    full = {number: number for number in range(1, 33)}
    both = dict(full); both[33] = 33
    rolled = dict(both); del rolled[1]
    better = dict(full); better[32] = "better"
    cuts = {}
    for name, work, allowed in (
        ("settings", lambda disk: disk.save_settings(NEW), [(OLD, full), (NEW, full)]),
        ("event", lambda disk: add(disk, 33), [(OLD, full), (OLD, both), (OLD, rolled)]),
        (
            "revision",
            lambda disk: list(disk.revising(32, {"answer": "better"})),
            [(OLD, full), (OLD, better)],
        ),
    ):
        for torn in (0, 0.5):
            count, finished = 0, False
            while not finished:
                count += 1
                restore()
                disk = restart()
                left = count
                try:
                    work(disk)
                except (Cut, OSError):
                    assert left == 0
                finished, left = left > 0, -1
                disk = restart()
                found = state(disk)
                assert found in (allowed[-1:] if finished else allowed), (name, count, torn)
                add(disk, 34)
                disk.save_settings(b"{}")
                assert disk.settings() == b"{}" and disk.summary(34) and len(disk.numbers()) == 32
            cuts[name] = count - 1
    print(json.dumps(cuts))
"""

FLASH = """
class Flash:
    "NOR flash in 4 kB sectors. A torn erase leaves the rest of its sector as it was."
    def __init__(self, sectors):
        self.data = bytearray(b"\\xff" * 4096 * sectors)
    def readblocks(self, block, buffer, offset=0):
        at = 4096 * block + offset
        buffer[:] = memoryview(self.data)[at : at + len(buffer)]
    def writeblocks(self, block, buffer, offset=0):
        at, size = 4096 * block + offset, fuse(len(buffer))
        self.data[at : at + size] = buffer[:size]
        return -5 if left == 0 else 0
    def ioctl(self, operation, block):
        if operation == 6:
            size = fuse(4096)
            self.data[4096 * block : 4096 * block + size] = b"\\xff" * size
            return -5 if left == 0 else 0
        return {4: len(self.data) // 4096, 5: 4096}.get(operation, 0)

def restart():
    try:
        vfs.umount("/flash")
    except OSError:
        pass
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    return Store("/flash/faultloc")
"""

LITTLEFS = """
flash = Flash(48)
vfs.VfsLfs2.mkfs(flash, progsize=256)
fill(restart())
image = bytes(flash.data)
def restore():
    flash.data[:] = image
cut_everywhere(restore, restart)
"""

WRITE_THROUGH = """
def guarded(function):
    def call(*arguments):
        fuse(0)
        if left == 0:
            raise Cut
        return function(*arguments)
    return call

class File:
    def __init__(self, path, mode):
        self.file = guarded(open)(path, mode)
    def __enter__(self):
        return self
    def __exit__(self, *_):
        self.file.close()
    def write(self, data):
        data = bytes(data)
        self.file.write(data[: fuse(len(data))])
        if left == 0:
            raise Cut

class Os:
    mkdir, listdir, stat = [staticmethod(f) for f in (os.mkdir, os.listdir, os.stat)]
    rename, remove = staticmethod(guarded(os.rename)), staticmethod(guarded(os.remove))

store.os, store.open = Os, lambda path, mode: open(path, mode) if mode == "rb" else File(path, mode)
fill(Store(folder))
image = {}
for name in os.listdir(folder):
    with open(folder + "/" + name, "rb") as file:
        image[name] = file.read()
def restore():
    for name in os.listdir(folder):
        os.remove(folder + "/" + name)
    for name, data in image.items():
        with open(folder + "/" + name, "wb") as file:
            file.write(data)
cut_everywhere(restore, lambda: Store(folder))
"""


@pytest.mark.parametrize("disk", [FLASH + LITTLEFS, WRITE_THROUGH], ids=["littlefs", "write-through"])
def test_a_cut_at_any_write_leaves_the_old_state_or_the_new(disk, tmp_path):
    cuts = json.loads(run_on_micropython(f"folder = {str(tmp_path)!r}\n{SCENE}{disk}", heap_kb=4096))
    assert cuts["event"] > 8 and cuts["settings"] > 4 and cuts["revision"] > 3


def test_on_a_small_flash_the_oldest_events_give_way():
    code = """
flash = Flash(12)
vfs.VfsLfs2.mkfs(flash, progsize=256)
disk = restart()
fill(disk)
print(json.dumps(sorted(state(disk)[1])))
"""
    kept = json.loads(run_on_micropython(SCENE + FLASH + code, heap_kb=1024))
    assert 3 < len(kept) < 12 and kept == list(range(33 - len(kept), 33))


def test_on_a_flash_that_other_files_fill_the_events_stay_and_the_count_goes_on():
    code = """
flash = Flash(16)
vfs.VfsLfs2.mkfs(flash, progsize=256)
disk = restart()
for number in (1, 2, 3):
    add(disk, number)
try:
    for count in range(99):
        with open("/flash/other%d" % count, "wb") as file:
            file.write(bytes(4000))
except OSError:
    pass
for number in range(4, 9):
    try:
        # More than the old events hold.
        list(disk.adding(number, {"terminal": "S"}, wave(number) * 4, {"answer": 0}))
    except OSError:
        pass
disk = restart()
print(json.dumps([sorted(state(disk)[1]), disk.recall(), disk.failing]))
"""
    assert json.loads(run_on_micropython(SCENE + FLASH + code, heap_kb=1024)) == [[1, 2, 3], 8, True]

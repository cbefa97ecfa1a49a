"""On MicroPython and its littlefs, cut the power at each erase and write of the journal.

`journal_cuts.py FIRMWARE` adds entries on both sides of the moment when the file is full. For each
cut it prints the entry being added, and the last entry, their count and the patient that the next
boot finds. The last line is how many blocks were erased for each entry.
"""

import random
import struct
import sys

import vfs
from nor_flash import BLOCK, NorFlash, formatted

sys.path.insert(0, sys.argv[1])
from cotside_firmware.journal import Journal
from cotside_firmware.link.messages import ENTRY, ENTRY_SIZE
from cotside_firmware.store import sealed

ENTRIES, WATCHED = 684, range(677, 684)


def boot(data):
    NorFlash(data, lambda data, at, new: None).mount("/after")
    journal, numbers = Journal("/after"), []
    held, piece = b"", bytearray(2048)
    while count := journal.read(len(held), memoryview(piece)):
        held += piece[:count]
    vfs.umount("/after")
    for at in range(0, len(held), ENTRY_SIZE):
        entry = held[at : at + ENTRY_SIZE]
        if sealed(entry[:-4]) == entry:
            numbers.append(struct.unpack_from(ENTRY, entry)[2])
    return numbers[-1], len(numbers), journal.patient


def cut(data, at, new):
    erased.append(len(new) == BLOCK)
    if number in WATCHED:
        torn, done = bytearray(data), random.randrange(len(new))
        torn[at : at + done] = new[:done]
        torn[at + done] = random.getrandbits(8)
        print(number, *boot(torn))


random.seed(1)
number, erased = 0, []
NorFlash(formatted({}), cut).mount("/flash")
journal = Journal("/flash")
journal.keep(7, (300, 1800))
for number in range(ENTRIES):
    journal.add(1, number)
journal.keep(8, (300, 1800))
print(sum(erased) / ENTRIES)

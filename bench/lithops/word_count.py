import json
from collections import Counter
from itertools import chain

from script import args, executor

CHUNK_BYTES = 64 * 2**20


def count(obj):
    lines = obj.data_stream.read().decode().split("\n")
    if lines[-1] == "":
        lines.pop()
    return Counter(chain.from_iterable(line.split(" ") for line in lines))


def merge(results):
    counts = Counter()
    for each in results:
        counts.update(each)
    return counts


def weight(word):
    """The same as in bench/jobs/word-count.ts."""
    value = 0x811C9DC5
    for unit in memoryview(word.encode("utf-16-le")).cast("H"):
        value = (value ^ unit) * 0x01000193 & 0xFFFFFFFF
    return value | 1


with executor() as functions:
    functions.map_reduce(count, args["input"], merge, obj_chunk_size=CHUNK_BYTES)
    counts = functions.get_result(show_progressbar=False)

checksum = sum(weight(word) * times for word, times in counts.items())
signed = (checksum + 2**31) % 2**32 - 2**31
print(json.dumps({"distinct": len(counts), "total": sum(counts.values()), "checksum": signed}))

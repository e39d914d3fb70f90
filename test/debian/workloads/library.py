"""The standard library's C extensions, big integers, floats, threads, files, fork and signals."""
import decimal
import hashlib
import json
import math
import os
import re
import signal
import struct
import sys
import threading
import zlib

print(sys.byteorder, struct.pack("=IdH", 1, 0.1, 2).hex())

records = [{"id": i, "name": f"item-{i * 7919 % 1000:03}", "ratio": i / 7, "tags": ["é", None]} for i in range(300)]
text = json.dumps(records, sort_keys=True)
print(len(text), json.loads(text) == records, sorted(records, key=lambda record: record["name"])[1])
print(re.findall(r'"item-(9\d)(\d)"', text)[:5], re.sub(r"(?<=\.)\d{3,}", lambda match: match[0][:2], text)[-80:])

for name in ("md5", "sha1", "sha256", "sha512", "sha3_256", "blake2b"):
    print(name, hashlib.new(name, text.encode()).hexdigest())
print(zlib.crc32(text.encode()), zlib.decompress(zlib.compress(text.encode())) == text.encode())

decimal.getcontext().prec = 60
two = decimal.Decimal(2)
print(two.sqrt(), two.ln(), (two / 3).quantize(decimal.Decimal("0.001")), decimal.Decimal(0.1))
print(3**200 // 7**50, pow(2, 10**20, 10**9 + 7), math.factorial(30), (-5) ** 41 >> 20)
print(math.sin(1e10), math.gamma(5.5), math.fsum([0.1] * 10), round(2.675, 2), 1e-320, complex(1, 2) ** 0.5)

totals = {}
threads = [threading.Thread(target=lambda n=n: totals.update({n: sum(range(n * 5000))})) for n in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(sorted(totals.items()))

os.makedirs("a/b")
with open("a/b/text", "w", encoding="utf-16") as file:
    file.write(text)
os.symlink("b/text", "a/link")
print(sorted(os.listdir("a")), os.stat("a/link").st_size, open("a/link", "rb").read(6))

sys.stdout.flush()
child = os.fork()
if child == 0:
    os._exit(5)
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
signal.signal(signal.SIGUSR1, lambda number, frame: print("got", signal.Signals(number).name))
signal.raise_signal(signal.SIGUSR1)

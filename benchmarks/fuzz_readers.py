"""Damage small files at random, and print each kind of failure that isn't a clear refusal.

python -m benchmarks.fuzz_readers [SECONDS] [SEED]
"""

import gzip
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from service.errors import ServiceError
from service.readers import ReadLimits, ReadOptions, Table, read_table
from tests.support.data import written

LIMITS = ReadLimits(max_decompressed_bytes=1 << 24, max_cells=1_000_000)
SLOW_SECONDS = 3
TOKENS = [
    *"\"',;|#()%$-.[]{}: \t\n\r\0\x1fé−１",
    *("", "\n\n", '""', "[]", "{}", "[[]]", "\\ud800", "null", "true", "NA", "inf", "-inf", "1e999", "1e308", "-1e308"),
    *("0", "1", "-99.99", "1,234", "1.234,5", "99999999999999999999", "1577836800000", "202001", "20200101"),
    *("2020-01-01", "0000-00-00", "9999-12-31", "31/12/99", "2020Q5", "2020-W99", "25:61"),
    *(
        "date",
        "year",
        "month",
        "Total",
        "Transform:",
        "Close",
        "sep=;",
        "C",
        "1.5 p",
        ".2**",
        "(1)",
        "1. a",
        "M",
        "1999",
    ),
]
OPTIONS: dict[str, list[Any]] = {
    "kind": ["eigenvalues", "covariance"],
    "guess": [False],
    "orientation": ["rows", "columns"],
    "table": ["1", "2", "a:2", ""],
    "field": ["1", "close", ""],
    "header": [True, False],
    "label_column": ["none", "1", "2", "date", ""],
    "pivot": [True, False],
    "missing_codes": ["none", "1e999,x", ",", "inf"],
    "delimiter": ["comma", "spaces", "tab"],
    "decimal": ["point", "comma"],
    "date_order": ["day_first", "year_first"],
    "encoding": ["utf-8", "utf-16", "cp932", "ascii"],
}


def sample_files() -> list[bytes]:
    dates = pd.bdate_range("2020-01-01", periods=10, name="date")
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(10, 8)), dates).add_prefix("x")
    frame = wide.iloc[:, :3].round(2)
    flat, long = frame.reset_index(), frame.reset_index().melt("date")
    fields = pd.concat({"Close": frame, "Open": frame}, axis=1)
    texts = [
        *(table.to_csv() for table in (wide, frame, frame[:2], frame.T, frame.cov(), flat, long, fields, frame["x0"])),
        pd.concat([frame[name][skip:].reset_index() for skip, name in enumerate(frame)], axis=1).to_csv(index=False),
        pd.concat([long.assign(key="a"), long.assign(key="b")]).to_csv(index=False),
        frame.set_axis(range(1990, 2000)).T.to_csv(),
        wide.corr().round(2).where(np.tri(8, k=-1, dtype=bool)).to_csv(),
        frame.to_csv(sep=";", decimal=",", date_format="%d.%m.%y"),
        frame.to_csv(quoting=1, date_format="%b %d, %Y %H:%M+01:00"),
        frame.to_csv(header=False, index=False, sep=" "),
        frame.assign(year=2020, month=range(1, 11)).to_csv(index=False),
        f"Missing: -99.99\n\nOne\n{frame.to_csv(date_format='%Y%m%d')}\nTwo\n{frame.to_csv()}Total,1,2,3\n",
        *(flat.to_json(orient=form, date_format="iso") for form in ("records", "split", "columns", "values", "table")),
    ]
    quick = [
        *(text.encode() for text in texts),
        *(table.to_parquet(compression=None) for table in (frame, long, frame.to_period("D"))),
        long.to_parquet(compression=None, use_dictionary=False, column_encoding={"variable": "DELTA_BYTE_ARRAY"}),
        *(written(table.to_feather) for table in (frame, long.astype({"variable": "category"}))),
        written(np.save, frame),
        written(np.savez, a=frame),
        gzip.compress(texts[1].encode()),
        written(archive_of, dict.fromkeys("abc", frame.set_axis(["Open", "Close", "Volume"], axis=1).to_csv())),
        frame.join(frame.add_suffix("_Volume")).to_csv().encode(),
    ]
    return [*4 * quick, written(frame.to_excel)]  # A workbook takes as long as fifty of the others.


def archive_of(file: io.BytesIO, members: dict[str, str]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)


def damage(content: bytes, rng: random.Random) -> bytes:
    if content.startswith(b"PK") and rng.random() < 0.7:
        return damage_member(content, rng)
    changed, binary = bytearray(content), not content.isascii()
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at = rng.randrange(len(changed) + 1)
        move, token = rng.random(), rng.choice(TOKENS).encode()
        if binary and move < 0.9:
            changed[at : at + 1] = bytes([rng.choice([0, 1, 0x7F, 0x80, 0xFF, rng.randrange(256)])])
        elif move < 0.5:
            cell = changed[at:].partition(b",")[2].partition(b",")[0].partition(b"\n")[0]
            changed = changed.replace(cell or b"\0", token, rng.choice([1, 100]))
        elif move < 0.75:
            changed[at : at + rng.choice([0, 1, 5])] = token
        elif move < 0.95:
            changed[at : at + rng.randrange(60)] = changed[rng.randrange(len(changed) + 1) :][: rng.randrange(60)]
        else:
            changed = changed[:at] if rng.random() < 0.5 else changed[at:]
    return bytes(changed)


def damage_member(content: bytes, rng: random.Random) -> bytes:
    """Get past the archive's checksums."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        names = source.namelist()
        victim = rng.choice([name for name in names if "sheet" in name] + names[-3:])
        for name in names:
            target.writestr(name, damage(source.read(name), rng) if name == victim else source.read(name))
    return file.getvalue()


def check(table: Table) -> None:
    rows, columns = table.values.shape
    assert table.values.dtype == np.float64
    assert table.index is None or len(list(table.index)) == rows
    assert table.columns is None or len(set(table.columns)) == columns
    assert table.transform_codes is None or len(table.transform_codes) == columns


def failure(content: bytes, options: dict[str, Any]) -> str | None:
    started = time.perf_counter()
    try:
        check(read_table(content, ReadOptions(**options), LIMITS))
    except ServiceError as error:
        error.detail.encode()
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = [frame for frame in frames if "readers" in frame.filename][-1]
        return f"{Path(place.filename).name}:{place.lineno} {type(error).__name__}"
    return "slow" if time.perf_counter() - started > SLOW_SECONDS else None


def main(seconds: int = 300, seed: int = 0) -> int:
    rng, samples, folder = random.Random(seed), sample_files(), Path(tempfile.mkdtemp(prefix="fuzz-readers-"))
    warnings.simplefilter("error", RuntimeWarning)
    print(f"Failing files go to {folder}; after an abort, see `latest` there.")
    found: set[str] = set()
    deadline, runs = time.monotonic() + seconds, 0
    while time.monotonic() < deadline:
        content = damage(rng.choice(samples), rng)
        options = {name: rng.choice(OPTIONS[name]) for name in rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 2]))}
        (folder / "latest").write_bytes(content)
        runs += 1
        if (kind := failure(content, options)) and kind not in found:
            found.add(kind)
            (folder / str(len(found))).write_bytes(content)
            print(f"{len(found)}: {kind} with {options}", flush=True)
    print(f"{runs:,} files, {len(found)} kinds of failure")
    return len(found)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)

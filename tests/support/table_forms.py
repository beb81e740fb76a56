import bz2
import gzip
import io
import json
import lzma
import re

import numpy as np
import pandas as pd

# Longer than the sample that the layout is detected from, so that a block goes to a parser whole.
VALUES = np.c_[np.arange(260) * 12.25 + 0.5, 0.001 / np.arange(1, 261)]
FRAME = pd.DataFrame({"design": "café 1", "coût": VALUES[:, 0], "yield": VALUES[:, 1]})
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")


HEADER, BODY = CLEAN.split("\n", 1)
BARE = "".join(f"{a!r} {b!r}\n" for a, b in VALUES.tolist())


def inserted(table, line, every=70):
    lines = table.splitlines(keepends=True)
    return "".join(row + line * (i % every == 3) for i, row in enumerate(lines))


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def grouped(table, separator):
    return re.sub(r"\b(\d)(\d{3}[.,]\d)", rf"\1{separator}\2", table)


SEMICOLONS = CLEAN.replace(",", ";")
GERMAN = SEMICOLONS.replace(".", ",")
RECORDS = FRAME.to_dict("records")


NAMED = {
    "clean": CLEAN,
    "no last newline": CLEAN.rstrip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "decimal commas": GERMAN,
    "grouped by points": grouped(GERMAN, "."),
    "grouped by spaces": grouped(GERMAN, "\u202f"),
    "grouped by commas": grouped(SEMICOLONS, ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "declared separator": "sep=;\n" + GERMAN,
    "spaces": CLEAN.replace("café 1", '"café 1"').replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "lines in a cell": FRAME.assign(design='a,\n\n# "b"\n').to_csv(index=False),
    "form feeds in a cell": CLEAN.replace("café 1", "a\fb\u2028c"),
    "inch marks": CLEAN.replace("café 1", '5" pipe'),
    "comments": '# a "quote\n' + inserted(inserted(CLEAN, "  # 1,0,0\n"), '// "x\n'),
    "fenced": f"```csv\n{CLEAN}```\n",
    "fenced json": f"```json\n{json.dumps(RECORDS)}\n```\n",
    "blank lines": "\n" + inserted(inserted(CLEAN, " \n"), ",,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on rows": HEADER + "\n" + BODY.replace("\n", ",,\n"),
    "title": "Results, run 3\n\nseed,42\n" + CLEAN,
    "padded title": "coût,,\n" + CLEAN,
    "units": f"{HEADER}\n,[€],(%)\n{BODY}",
    "units as signs": f"{HEADER}\n-,€,%\n{BODY}",
    "repeated header": inserted(CLEAN, "\ufeff" + HEADER + "\n"),
    "repeated title": "Results\n" + inserted(CLEAN, f"Results\n{HEADER}\n"),
    "index": FRAME.to_csv(),
    "index without a header cell": FRAME.to_csv(index_label=False),
    "totals": CLEAN + "Total,0,0\n",
    "empty notes left off": HEADER + ",note\n" + BODY,
    "header in a comment": "# made by hand\n# coût yield\n" + BARE,
    "jsonl": "".join(json.dumps(row) + "\n" for row in RECORDS),
    "jsonl with comments": inserted("".join(f"{json.dumps(r)}\r\n" for r in RECORDS), "\n// x\n"),
    "parquet": saved(FRAME.to_parquet),
    "gzipped parquet": gzip.compress(saved(FRAME.to_parquet)),
    "structured npy": saved(lambda f: np.save(f, np.rec.fromarrays(VALUES.T, names="coût,yield"))),
}


UNNAMED = {
    "spaces": BARE,
    "commas": BARE.replace(" ", ","),
    "tabs then spaces": BARE.replace(" ", "\t", 150),
    "spaces then tabs": inserted(BARE.replace(" ", "\t").replace("\t", "  ", 20), "\n"),
    "aligning tabs": BARE.replace(" ", "\t\t"),
    "remarks": BARE.replace("\n", " # fine\n"),
    "title": "Results of run 3\n" + BARE,
    "decimal commas": BARE.replace(".", ","),
    "fortran": "".join(f" {a:.17E} {b:.17E}\n" for a, b in VALUES).replace("E", "D"),
    "with a header": pd.DataFrame(VALUES).to_csv(index=False, header=["a", "b"]),
    "json arrays": "".join(f"{row}\n" for row in VALUES.tolist()),
    "npy": saved(lambda file: np.save(file, VALUES.astype(">f8"))),
    "fortran npy": gzip.compress(saved(lambda file: np.save(file, np.asfortranarray(VALUES)))),
}


def values_of(table):
    return [point.f.tolist() for point in table]

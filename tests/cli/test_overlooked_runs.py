"""What `filter` says of rows that may mislead."""

from pathlib import Path

import pandas as pd
import pytest
from commands import for_this_shell

from epsstream.cli import main


@pytest.mark.parametrize(
    ("flags", "text", "advice"),
    [
        (
            "-o a,b --rel-eps 5%",
            "a,b\n1,1\n1000,1.01\n",
            "1 of these 2 rows are not nearly optimal",
        ),
        ("-o t", "t,Status\n7,Ok\n0,CompileFailed\n", "--where 'Status!=CompileFailed'"),
        (
            "-o a --decisions t",
            "a,t\n1,about 1.5\n" + "2,2.5\n" * 4,
            "'about 1.5' among its numbers",
        ),
        ("-o t", '[{"t": 1},\n\n{"t": "Timeout"}]', "record 2, column 0 ('t'): 'Timeout' is not"),
        ("-o t", "t,n\n1,a\nTimeout,b\n2,c\n", "use --where 't!=Timeout'"),
    ],
)
def test_advice(tmp_path, capsys, flags, text, advice):
    (path := tmp_path / "runs").write_text(text)
    main(["filter", str(path), *flags.split()])
    assert for_this_shell(advice) in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("flags", [[], ["--max-loss", "1"]])
def test_the_source_of_a_row_in_a_parquet_folder_is_its_file(tmp_path, capsys, flags):
    for number in range(2):
        pd.DataFrame({"f": [9.0, 2.0 - number]}).to_parquet(tmp_path / f"{number}.parquet")
    main(["filter", str(tmp_path), "-o", "f", "--source", *flags])
    value, file, line = capsys.readouterr().out.splitlines()[1].split(",")
    assert (value, Path(file), line) == ("1.0", tmp_path / "1.parquet", "2")

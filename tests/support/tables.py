"""Runs made by importing a table."""
import json

from support.programs import ROOT, mbwuctl

PAPER = ROOT / "workloads/examples/paper.csv"


def imported(folder, table, *flags, expect=0):
    """The results, or what was said in refusing. The table is saved beside `folder`."""
    path = folder.with_suffix(".csv")
    path.write_bytes(table if isinstance(table, bytes) else table.encode())
    done = mbwuctl("import", path, "-o", folder, *flags, expect=expect)
    if expect in (1, 2):
        assert not folder.exists()
        return done.stderr
    return json.loads((folder / "results.json").read_text())


def rounds(board_wops, board="board"):
    """A table of five rounds each, within 1 % of their mean."""
    rows = [("host", "unit", 1000, ""), ("host", "integrated", 6000, 6000),
            (board, "integrated", board_wops, 180)]
    return "platform,setup,round,wops,cost\n" + "".join(
        f"{platform},{setup},{number},{wops * (1 + step / 100):g},{cost}\n"
        for platform, setup, wops, cost in rows for number, step in enumerate((0, 1, -1, -1, 1), 1))

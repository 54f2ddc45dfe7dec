"""How the agency's files were read, in plain words."""

from pipeline.plurals import counted
from pipeline.tables.receipt import Receipt

MOST_LISTED = 8


def receipt_lines(receipt: Receipt) -> list[str]:
    others = f" and {counted(receipt.files - 1, 'more file')}" if receipt.files > 1 else ""
    total = f"; {receipt.total}" if receipt.total else ""
    columns = []
    for ours, own in receipt.columns.items():
        if own:
            held = f" ({receipt.read_as[ours]})" if ours in receipt.read_as else ""
            columns.append(f"{ours}{held}" if own == ours else f'"{own}" as {ours}{held}')
    parts = "Layers" if receipt.kind == "areas" else "Sheets"
    details = {
        f"{parts} read": _listed([f'"{name}"' for name in receipt.sheets]),
        f"{parts} not read": _listed([f'"{name}"' for name in receipt.other_sheets]),
        "Columns": ", ".join(columns),
        "Ignored": _listed([f'"{name}"' for name in receipt.ignored]),
        "Left out": _listed([f"{rows:,} where {reason}" for reason, rows in receipt.left_out.items()], "; "),
    }
    return [
        f"Read:                {receipt.file}{others}: {receipt.used:,} of {counted(receipt.rows, 'row')} used{total}",
        *(f"  {title + ':':19}{words}" for title, words in details.items() if words),
    ]


def _listed(items: list[str], between: str = ", ") -> str:
    rest = len(items) - MOST_LISTED
    return between.join(items[:MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")

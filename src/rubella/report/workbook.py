"""A document's tables as an Excel workbook."""

from __future__ import annotations

import io

from rubella.base.errors import InputError
from rubella.report.document import Document

_MOST_ROWS = 1_048_575


def workbook(document: Document) -> bytes:
    import pandas as pd

    stream = io.BytesIO()
    as_text = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    with pd.ExcelWriter(stream, engine="xlsxwriter", engine_kwargs=as_text) as writer:
        for name, make in document.tables.items():
            if len(table := make()) > _MOST_ROWS:
                raise InputError("the table has more rows than Excel holds", "Save it as .csv.")
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            writer.sheets[name].autofit()
    return stream.getvalue()

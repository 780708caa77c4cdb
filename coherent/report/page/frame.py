"""What every report has: its style, scripts and data in one file that may fetch nothing."""

import base64
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from coherent.report.page.table import number
from coherent.report.templates import write_html
from coherent.results.set_tables import plain


def write_framed(
    path: str | os.PathLike[str],
    template: str,
    styles: Iterable[str],
    scripts: Iterable[str],
    data: Mapping[str, Any],
    /,
    **values: Any,
) -> None:
    """Fill a template that extends ``frame.html``. Files are named from ``coherent/report``.

    The frame needs the values ``summary``, ``scene``, ``headline``, ``facts`` and ``config``.
    """
    style, script = ("\n".join(map(_asset, names)) for names in (styles, scripts))
    write_html(
        path,
        _asset(template),
        {"number": number},
        data=data,
        # Only our own style and script may run, and nothing may be fetched.
        policy=f"default-src 'none'; img-src data:; style-src {_hash(style)}; "
        f"script-src {_hash(script)}; base-uri 'none'; form-action 'none'",
        style=Markup(style),
        script=Markup(script),
        json=Markup(json.dumps(plain(data), separators=(",", ":")).replace("<", "\\u003c")),
        **values,
    )


def _asset(name: str) -> str:
    return files("coherent.report").joinpath(*name.split("/")).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

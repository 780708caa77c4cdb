"""``report.html``: one file that works offline."""

from coherent.report.page.document import write_page

__all__ = ["write_page"]

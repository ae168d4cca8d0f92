"""The test report that a chemist signs."""

from aliquot.reports.pdf.report import render_test_report

__all__ = ["render_test_report"]

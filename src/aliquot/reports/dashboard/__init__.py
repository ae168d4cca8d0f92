"""The programme's dashboard."""

from aliquot.reports.dashboard.page import render_dashboard

__all__ = ["render_dashboard"]

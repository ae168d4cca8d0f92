"""Drafts a batch's sample sheet, standards and method from the files that are in its folder."""

from aliquot.drafting.drafts import Draft, draft_batch

__all__ = ["Draft", "draft_batch"]

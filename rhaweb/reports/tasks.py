"""Importing the services registers their job and their receiver."""

from rhaweb.reports.services.batches import store_batch
from rhaweb.reports.services.moving import follow_merge

__all__ = ["follow_merge", "store_batch"]

from django.dispatch import Signal

# Sent inside the changing transaction, with `part` and `by`, when what the part's analyses read changes.
evidence_changed = Signal()

# Sent inside the transaction, with `merge`, before the old records go. Each app moves the rows that it owns.
records_merged = Signal()
# Sent with `record` and `by` before the record is deleted. An app drops what it derived, or raises Conflict.
record_deleting = Signal()

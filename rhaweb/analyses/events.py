from django.dispatch import Signal

# Sent with `run`, inside the transaction that stores its result.
run_finished = Signal()

# Sent with `flag`, inside the transaction that raises, reopens, worsens or closes it.
flags_changed = Signal()


# Sent with `kinds`, a set of names, inside the transaction that adopts their new method versions.
methods_corrected = Signal()

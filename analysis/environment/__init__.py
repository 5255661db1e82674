"""The radiation around a spacecraft, and what it does behind shielding."""

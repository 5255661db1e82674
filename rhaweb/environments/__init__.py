"""Particle spectra, and curves of dose and fluence against shielding."""

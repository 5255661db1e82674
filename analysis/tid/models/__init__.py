"""Models of how failure dose varies within and between lots, and the bound on a new lot that follows."""

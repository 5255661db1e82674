"""The rules that propose a layout for a total-dose report."""

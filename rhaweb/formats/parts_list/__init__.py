"""Parts lists, as KiCad, Altium, Eagle and people write them."""

from rhaweb.formats.parts_list.options import ROLES, ListOptions
from rhaweb.formats.parts_list.reader import ListedLine, PartsList, layout_of, read_parts_list

__all__ = ["ROLES", "ListOptions", "ListedLine", "PartsList", "layout_of", "read_parts_list"]

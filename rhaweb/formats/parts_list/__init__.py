"""Parts lists, as KiCad, Altium, Eagle and people write them."""

from rhaweb.formats.parts_list.options import ListOptions
from rhaweb.formats.parts_list.reader import PartsList, read_parts_list
from rhaweb.formats.parts_list.rows import ListedLine

__all__ = ["ListOptions", "ListedLine", "PartsList", "read_parts_list"]

"""The first step of reading: each type of file to sheets of cells."""

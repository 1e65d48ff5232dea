"""A reader for each format of a corpus. All the CoNLL formats share `rows.py`."""

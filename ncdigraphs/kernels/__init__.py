"""The parser's inner loops, in C++, and their Python face. A grammar reaches them as data."""

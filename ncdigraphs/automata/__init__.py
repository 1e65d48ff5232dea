"""From the foma scripts to automata: reader, engines, cache, export and the T_55 methods."""

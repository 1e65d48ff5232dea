"""An automaton intersected with the Dyck language, as a small unambiguous grammar."""

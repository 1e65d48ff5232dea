"""Making a tree valid: by fixes that are written in logic, and then by the fewest guesses."""

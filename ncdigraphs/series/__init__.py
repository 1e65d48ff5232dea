"""A grammar's generating function: its equation, a recurrence, and the asymptotics."""

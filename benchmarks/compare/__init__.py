"""`make compare`: did a change help? Two versions of the code search the same inputs with the same seeds."""

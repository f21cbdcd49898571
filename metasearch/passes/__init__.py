"""The later passes: what they are shown, their searches, the rules that keep them honest, and their pooling."""

"""Results as tables: which columns each kind of result has, and how they are shown."""

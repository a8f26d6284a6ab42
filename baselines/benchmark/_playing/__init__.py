"""Playing policies on the same instances or episodes, and measuring how they do."""
